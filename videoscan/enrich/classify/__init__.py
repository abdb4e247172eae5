"""Labels tracks by running a pretrained object detector on a few crops. Start at `looking`."""
