"""How times, phrases and tables are written for people."""
