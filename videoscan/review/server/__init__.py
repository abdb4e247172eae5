"""The page, served to its owner alone."""
