"""The background model: what the picture would show if nothing were happening."""
