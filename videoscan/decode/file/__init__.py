"""Reading one video file: probe it, survey its packets, index its frames, then decode."""
