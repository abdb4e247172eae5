"""What is unusual: tiles' paths, compared by FastMUOD with those that their camera has seen."""
