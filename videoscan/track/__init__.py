"""Tracking by detection: association, scoring and stitching. Start at `tracker`."""
