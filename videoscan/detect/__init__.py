"""Frames in, votes and boxes out: one module or package per method."""
