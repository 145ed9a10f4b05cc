"""Users' text, made safe to print."""

import re

# Control characters, and those that turn the direction of the text around.
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def show_controls(text: str, keep: str = "") -> str:
    """With each control character spelt out, so that a terminal shows it and does not obey it."""
    return _CONTROLS.sub(
        lambda found: found[0] if found[0] in keep else ascii(found[0])[1:-1], text
    )
