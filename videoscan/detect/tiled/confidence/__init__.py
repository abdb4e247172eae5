"""Stage 4: how far each track deserves to be believed."""
