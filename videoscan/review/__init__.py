"""The page on which people review tracks: written to disk, or served."""
