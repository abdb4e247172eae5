"""Writes any file safely, and reads our own with care."""
