"""FastMUOD."""
