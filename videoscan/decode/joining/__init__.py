"""One camera's files as one recording."""
