"""The colours and words that every output shares."""

# From Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
TYPE_COLOURS = {"shape": "#0072B2", "amplitude": "#E69F00", "magnitude": "#009E73"}
KIND_COLOURS = {"activity": "#D55E00", "lighting": "#56B4E9", "camera": "#CC79A7"}
UNSEEN_COLOUR = "#8A8F98"  # unreadable, unrecorded or skimmed

TYPE_MEANINGS = {
    "shape": "the pattern changed",
    "amplitude": "the contrast changed",
    "magnitude": "the brightness or colour changed",
}
KIND_MEANINGS = {
    "activity": "something moved, appeared or went",
    "lighting": "the light changed abruptly",
    "camera": "the camera was covered, moved or lost its picture",
}
