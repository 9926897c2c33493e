"""A PDF is signed by adding to its end, so it holds each of its earlier states."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass

import pypdf
from pypdf import generic

from reportgen.signing.fields import (
    EMPTY_FIELD_KEYS,
    ROLES,
    annotations_of,
    entry,
    form_fields,
    is_signature_widget,
    is_signed,
)

_END = re.compile(rb"startxref\s+0*[1-9][0-9]*\s+%%EOF[\r\n]{0,2}")  # a linearised file has an early one, with 0
SIGNING_ENTRIES = ("/AcroForm", "/DSS", "/Extensions", "/Perms", "/Version")  # of the PDF's root object


@dataclass(frozen=True)
class Revision:
    content: bytes
    pdf: pypdf.PdfReader

    @classmethod
    def of(cls, content: bytes) -> "Revision":
        return cls(content, pypdf.PdfReader(io.BytesIO(content)))

    @property
    def is_signed(self) -> bool:
        return any(map(is_signed, form_fields(self.pdf.root_object)))


def revisions_of(whole: Revision) -> Iterator[Revision]:
    """Oldest first. The last is the whole file."""
    content = whole.content
    for end in _END.finditer(content):
        if content[end.end() :].strip():
            yield Revision.of(content[: end.end()])
    yield whole


def has_loose_end(content: bytes) -> bool:
    return not content.rstrip(b"\0\t\n\r ").endswith(b"%%EOF")


def without_signatures(revision: Revision) -> bytes:
    """For a reader that wrote the whole file anew as it signed, and so kept no unsigned state."""
    writer = pypdf.PdfWriter(clone_from=Revision.of(revision.content).pdf)
    ours = generic.ArrayObject()
    for page in writer.pages:
        kept = generic.ArrayObject()
        for annotation in annotations_of(page):
            if is_signature_widget(annotation) and entry(annotation, "/T") not in ROLES:
                continue
            if is_signature_widget(annotation):
                _empty(annotation)
                ours.append(annotation.indirect_reference)
            kept.append(getattr(annotation, "indirect_reference", None) or annotation)
        page.pop("/Annots", None)
        if kept:
            page[generic.NameObject("/Annots")] = kept
    for key in SIGNING_ENTRIES:
        writer.root_object.pop(key, None)
    if ours:
        form = generic.DictionaryObject({generic.NameObject("/Fields"): ours})
        writer.root_object[generic.NameObject("/AcroForm")] = form
    writer.write(content := io.BytesIO())
    return content.getvalue()


def _empty(field: generic.DictionaryObject) -> None:
    for key in set(field) - EMPTY_FIELD_KEYS:
        del field[key]
    field[generic.NameObject("/F")] = generic.NumberObject(4)
    drawing = entry(entry(field, "/AP"), "/N")
    if isinstance(drawing, generic.StreamObject):
        for key in set(drawing) - {"/Type", "/Subtype", "/BBox", "/Filter"}:
            del drawing[key]
        drawing.set_data(b"")
