"""Stage 1: what the picture would show if nothing were happening."""
