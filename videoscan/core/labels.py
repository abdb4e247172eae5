"""The words for what a track is."""

DEFAULT_MODEL = "facebook/detr-resnet-50"

PERSON, VEHICLE, ANIMAL = LABELS = "person", "vehicle", "animal"
RIDDEN = ("bicycle", "motorcycle", "horse")  # whoever is on one is a person
_VEHICLES = ("bicycle", "motorcycle", "car", "truck", "bus", "train", "boat", "airplane")
_ANIMALS = ("bird", "cat", "dog", "horse", "sheep", "cow", "bear", "elephant", "zebra", "giraffe")

# Each word's label; the details are COCO's. Scans store a score for each, in this order.
LABEL_OF = {
    **{label: label for label in LABELS},
    **dict.fromkeys(_VEHICLES, VEHICLE),
    **dict.fromkeys(_ANIMALS, ANIMAL),
}
WORDS = tuple(LABEL_OF)
NO_LABEL = "none"  # as a filter, and as a correction
AUTO = "auto"  # as a correction, it takes one back

# What people type, and what other data sets call their classes.
SYNONYMS = {
    **{f"{word}s": word for word in WORDS},
    **dict.fromkeys(("people", "pedestrian", "human"), PERSON),
    **dict.fromkeys(("bike", "cyclist"), "bicycle"),
    **dict.fromkeys(("motorbike", "scooter"), "motorcycle"),
    **dict.fromkeys(("unlabelled", "unlabeled"), NO_LABEL),
    "lorry": "truck",
    "buses": "bus",
    "aeroplane": "airplane",
}


def in_words(label: str, detail: str) -> str:
    """
    >>> in_words("person", "bicycle"), in_words("vehicle", "bus"), in_words("animal", "")
    ('person (bicycle)', 'vehicle (bus)', 'animal')
    """
    return f"{label} ({detail})" if detail else label
