"""Keeps the passwords in camera addresses out of everything that is shown."""

import re

# People paste passwords unescaped, so each pattern takes all that could belong to one.
_SECRETS = (
    re.compile(r"://?[^\s:/]*:(.*)@", re.DOTALL),  # rtsp://user:SECRET@host
    re.compile(r"[^\s:/]:(?![/\\])(\S*)@"),  # the same without its scheme
    # Makers agree on no name for it: ?pwd=, &loginpas=, /user=admin_password=.
    re.compile(r"\w\w://?[^\s=]*=(\S+)"),
    re.compile(r"(?:pass\w*|pwd|psw|token)=(\S+)", re.IGNORECASE),
    re.compile(r"(?<!\S)--?pass\w* (\S+)"),  # other programs have such a flag
)


def redact(text: str) -> str:
    """
    >>> redact("rtsp://admin:p@ss/1@door:554/main"), redact("http://door/video?pwd=a&b")
    ('rtsp://admin:***@door:554/main', 'http://door/video?pwd=***')
    """
    spans = sorted(match.span(1) for pattern in _SECRETS for match in pattern.finditer(text))
    shown, position = "", 0
    for start, stop in spans:
        if start > position:
            shown += f"{text[position:start]}***"
        position = max(position, stop)
    return shown + text[position:]
