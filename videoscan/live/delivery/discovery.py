"""The messages from which Home Assistant makes a device for a camera."""

import hashlib
import json
import re

from videoscan import __version__
from videoscan.core.labels import LABELS

AVAILABILITY, ACTIVITY, PICTURE = "availability", "activity", "picture"  # below a camera's topic

_UNLABELLED = "unlabelled"
# An event needs an `event_type`, and the rest of the line becomes its attributes.
_AS_EVENT = f"{{{{ dict(value_json, event_type=value_json.label or '{_UNLABELLED}') | tojson }}}}"


def discovery_messages(camera: str, topic: str) -> dict[str, str | bytes]:
    """By their topics. `topic` is the camera's own."""
    # An id has few letters to choose from, so a hash tells apart the names that it cannot spell.
    letters = re.sub(r"[^a-z0-9]+", "_", camera.lower())
    device = f"videoscan_{letters}_{hashlib.sha256(topic.encode()).hexdigest()[:6]}"
    entities: dict[tuple[str, str], dict[str, object]] = {
        ("event", "Track"): {
            "state_topic": f"{topic}/track",
            "event_types": [*LABELS, _UNLABELLED],
            "value_template": _AS_EVENT,
        },
        ("image", "Picture"): {"image_topic": f"{topic}/{PICTURE}", "content_type": "image/jpeg"},
        ("binary_sensor", "Activity"): {
            "state_topic": f"{topic}/{ACTIVITY}",
            "device_class": "motion",
        },
    }
    shared = {
        "availability_topic": f"{topic}/{AVAILABILITY}",
        "device": {"identifiers": [device], "name": camera, "model": "videoscan watch"},
        "origin": {"name": "videoscan", "sw_version": __version__},
    }
    return {
        f"homeassistant/{platform}/{device}/{name.lower()}/config": json.dumps(
            {"name": name, "unique_id": f"{device}_{name.lower()}", **own, **shared}
        )
        for (platform, name), own in entities.items()
    }
