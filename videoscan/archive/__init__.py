"""Many recordings at once: find them, scan each where there is room, and index the results."""
