"""Land anywhere on Earth, with no network."""
