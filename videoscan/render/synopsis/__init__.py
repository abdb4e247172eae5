"""Tracks replayed together over the empty scene: tubes, their cut-outs, then the video."""
