"""Frames in, detections out. docs/method.md describes the default method."""
