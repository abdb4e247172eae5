"""Stage 3: which blobs are the same thing, from frame to frame."""
