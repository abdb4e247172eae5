"""The published method: each frame is one curve, compared with the median of the whole clip."""
