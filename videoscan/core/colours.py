"""The plain names for colours."""

GREYS = ("black", "grey", "white")
COLOURS = (*GREYS, "red", "orange", "yellow", "green", "blue", "purple", "pink", "brown")

# A track's `colour_shares` are those of its pixels that go by each name, out of WHOLE. One more
# column says how much of it was seen in a scene with no colour, as under infrared.
COLUMNS = len(COLOURS) + 1
WHOLE = 255
