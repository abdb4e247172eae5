"""Foreground detection: tiles vote by FastMUOD, and connected components give the boxes."""
