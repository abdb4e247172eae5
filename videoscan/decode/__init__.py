"""Files, image folders and streams, as timed RGB frames."""
