"""Reads a results.json without the cascade's figures by event, which are nearly all of a large one.

The history and the index need only the rest, and they read many reports.
"""

import json
from typing import Any

# As `Results.to_json` lays it out. No JSON string holds a line break, so users' text cannot look like these.
_SITE, _CASCADE, _END_OF_CASCADE = b'\n  "site": {\n', b'\n  "cascade": {\n', b"\n  }"
_BULKY, _END_OF_BULKY = (b'\n    "events": {\n', b'\n    "exact": {\n'), b"\n    }"


def outline_of(text: bytes) -> Any:
    """`cascade.events` and `cascade.exact` are null. A file in another layout is read whole.

    So is one of release 0.1.0, whose account has to be worked out from its events.
    """
    start = text.find(_CASCADE)
    if start >= 0 and _SITE in text:
        for opening in _BULKY:
            first = text.find(opening, start, text.find(_END_OF_CASCADE, start))
            last = text.find(_END_OF_BULKY, first) if first >= 0 else -1
            if last >= 0:
                text = text[:first] + opening.replace(b"{\n", b"null") + text[last + len(_END_OF_BULKY) :]
    return json.loads(text)
