"""Reads a PDF as data: its attachments, and what each page draws. Nothing in it is run or followed."""

import hashlib
import io
import logging
from dataclasses import dataclass
from functools import cached_property

import pypdf
from pypdf import generic
from pypdf.errors import PyPdfError

_BACK_REFERENCES = ("/Parent", "/P", "/StructParent", "/StructParents")
_STORAGE = ("/Length", "/Filter", "/DecodeParms")
_DRAWN_APART = ("/Contents", "/Resources")

logging.getLogger("pypdf").addHandler(logging.NullHandler())


@dataclass(frozen=True)
class Page:
    page: pypdf.PageObject
    drawing: str  # a digest of its instructions
    trimmings: str  # a digest of its size, links and annotations

    @cached_property
    def words(self) -> list[str]:
        """Slow, so asked for only where the instructions differ."""
        try:
            return self.page.extract_text().split()
        except (PyPdfError, ValueError, LookupError, TypeError):
            return []


@dataclass(frozen=True)
class Pdf:
    attachments: list[tuple[str, bytes, str]]  # name, content, description
    pages: list[Page]
    resources: set[str]  # digests of the fonts and pictures that pages draw with
    features: set[str]  # the catalogue's entries, among which scripts, forms and layers would show


def read_pdf(content: bytes) -> Pdf:
    reader = pypdf.PdfReader(io.BytesIO(content))
    digests: dict[int, str] = {}
    pages = []
    for page in reader.pages:
        instructions = page.get_contents()
        drawing = hashlib.sha256(
            b" ".join((b"" if instructions is None else instructions.get_data()).split())
        ).hexdigest()
        rest = generic.DictionaryObject({key: page.raw_get(key) for key in page if key not in _DRAWN_APART})
        pages.append(Page(page, drawing, _digest(rest, digests)))
    names = reader.root_object.get("/Names", generic.DictionaryObject()).get_object()
    return Pdf(
        [(file.alternative_name or file.name, file.content, file.description or "") for file in reader.attachment_list],
        pages,
        {_digest(page.raw_get("/Resources"), digests) for page in reader.pages},
        {*reader.root_object, *names},
    )


def _digest(item: object, known: dict[int, str]) -> str:
    """The same for the same content, however the file numbers and compresses its objects."""
    if isinstance(item, generic.IndirectObject):
        if item.idnum not in known:
            known[item.idnum] = "a loop"
            target = item.get_object()
            is_page = isinstance(target, dict) and target.get("/Type") == "/Page"
            known[item.idnum] = "a page" if is_page else _digest(target, known)
        return known[item.idnum]
    if isinstance(item, generic.DictionaryObject):
        keys = sorted(key for key in item if key not in (*_BACK_REFERENCES, *_STORAGE))
        parts = [f"{key} {_digest(item.raw_get(key), known)}" for key in keys]
        data = item.get_data() if isinstance(item, generic.StreamObject) else b""
        return hashlib.sha256(" ".join(parts).encode() + data).hexdigest()
    if isinstance(item, list):
        return hashlib.sha256(" ".join(_digest(part, known) for part in item).encode()).hexdigest()
    return f"{item:.3f}" if isinstance(item, int | float) else ascii(item)
