"""A survey's edits, their history and their file. The live map only shows them."""
