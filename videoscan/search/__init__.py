"""Which tracks count, what events they make, and how much of the footage was seen."""
