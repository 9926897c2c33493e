"""Signature fields, as pypdf reads them."""

from collections.abc import Iterator
from typing import Any

ROLES = ("Prepared", "Reviewed", "Approved")  # the rows of the sign-off block, and the names of their fields
EMPTY_FIELD_KEYS = frozenset({"/Type", "/Subtype", "/FT", "/T", "/TU", "/F", "/Rect", "/AP", "/P", "/StructParent"})
_DEEPEST_FIELD = 20


def entry(dictionary: Any, key: str, default: Any = None) -> Any:
    """The value itself, where `get` would give a reference to it."""
    return dictionary[key] if isinstance(dictionary, dict) and key in dictionary else default


def inherited(field: Any, key: str) -> Any:
    """A widget may be its field, or a child of it."""
    for _ in range(_DEEPEST_FIELD):
        if not isinstance(field, dict) or key in field:
            break
        field = entry(field, "/Parent")
    return entry(field, key)


def is_signature_widget(annotation: Any) -> bool:
    return bool(entry(annotation, "/Subtype") == "/Widget" and inherited(annotation, "/FT") == "/Sig")


def is_signed(field: Any) -> bool:
    return inherited(field, "/FT") == "/Sig" and isinstance(inherited(field, "/V"), dict)


def is_sign_off_field(annotation: Any) -> bool:
    """Whether this is an empty signature field of ours, which draws nothing and does nothing."""
    annotation = annotation.get_object()
    if not is_signature_widget(annotation) or not set(annotation) <= EMPTY_FIELD_KEYS:
        return False
    appearances = entry(annotation, "/AP")
    if entry(annotation, "/T") not in ROLES or not isinstance(appearances, dict) or set(appearances) != {"/N"}:
        return False
    drawing = entry(appearances, "/N")
    return hasattr(drawing, "get_data") and "/F" not in drawing and not drawing.get_data().strip()


def annotations_of(page: Any) -> list[Any]:
    return [annotation.get_object() for annotation in entry(page, "/Annots", ())]


def form_fields(root: Any) -> Iterator[Any]:
    """The form's fields and widgets that have no children."""
    waiting = list(entry(entry(root, "/AcroForm"), "/Fields", ()))
    seen = set()
    while waiting:
        field = waiting.pop(0).get_object()
        if id(field) in seen:
            continue
        seen.add(id(field))
        if children := entry(field, "/Kids"):
            waiting += children
        else:
            yield field
