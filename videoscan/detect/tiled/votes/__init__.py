"""Stage 2: which tiles FastMUOD votes outlying, and the blobs that lie in them."""
