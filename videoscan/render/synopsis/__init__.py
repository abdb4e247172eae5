"""Tracks replayed together over the empty scene: tubes, their scenes, a schedule, then pictures."""
