"""When, by the clock, a recording was made."""
