"""What a cell's text means. A parser raises ValueError with the cause, for the user to read."""
