"""A project: its folder, and the chain from its plans to its report. Pages only show it."""
