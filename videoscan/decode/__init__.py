"""Files and image folders as timed RGB frames. Start from `opening`, which gives `Footage`."""
