"""Finding what a file has lost, and what in it was not read."""
