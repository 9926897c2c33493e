"""Reads a PDF as data: its attachments, and what each page draws. Nothing in it is run or followed."""

import hashlib
import io
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pypdf
from pypdf import generic

from reportgen.archive.verification.marks import Mark, MarkReader
from reportgen.archive.verification.typefaces import Typeface

_BACK_REFERENCES = ("/Parent", "/P", "/StructParent", "/StructParents")
_STORAGE = ("/Length", "/Filter", "/DecodeParms")
_FONT_FILES = ("/FontFile2", "/FontFile3")  # whose bytes depend on whether HarfBuzz or fontTools cut them down
_DRAWN_APART = ("/Contents", "/Resources")
_CHARACTER_CODE = re.compile(r"\[U\+(10[0-9A-F]{4}|[0-9A-F]{4,5})]")
_MARGIN = 45  # points at the head and foot of a page, where only its running lines stand

logging.getLogger("pypdf").addHandler(logging.NullHandler())
logging.getLogger("fontTools").addHandler(logging.NullHandler())


class UnreadablePdf(Exception):
    """A file, or a page of it, that is not PDF."""


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # pypdf and fontTools raise whatever a damaged file leads them to
        raise UnreadablePdf from error


def squashed(text: str) -> str:
    """Without spaces, which a line's end swallows, and with the codes that stand for missing characters put back."""
    restored = _CHARACTER_CODE.sub(lambda code: chr(int(code[1], 16)), "".join(text.split()))
    return "".join(restored.split())  # a code may stand for a kind of space


@dataclass(frozen=True)
class PdfPage:
    page: pypdf.PageObject
    drawing: str  # a digest of its instructions
    trimmings: str  # a digest of its size, links and annotations
    annotations: list[Any]
    reader: MarkReader

    @cached_property
    def marks(self) -> list[Mark]:
        """Slow, so asked for only where the instructions cannot be compared, or differ."""
        with _reading():
            return self.reader.marks(self.page)

    @cached_property
    def body(self) -> str:
        top = float(self.page.mediabox.top) - _MARGIN
        return " ".join(mark.text for mark in self.marks if mark.text and _MARGIN <= mark.box.bottom <= top)

    @cached_property
    def footer(self) -> str:
        return " ".join(mark.text for mark in self.marks if mark.text and mark.box.bottom < _MARGIN)


@dataclass(frozen=True)
class Pdf:
    attachments: list[tuple[str, bytes, str]]  # name, content, description
    pages: list[PdfPage]
    resources: set[str]  # digests of the fonts and pictures that pages draw with
    features: set[str]  # the root object's entries, among which scripts, forms and layers would show


def read_pdf(content: bytes, opened: pypdf.PdfReader | None = None) -> Pdf:
    """`opened` is a reader of this very content, if there is one already: opening parses every tag of the PDF."""
    with _reading():
        return _read(opened or pypdf.PdfReader(io.BytesIO(content)))


def _read(reader: pypdf.PdfReader) -> Pdf:
    marks = MarkReader()
    digests: dict[int, str] = {}
    pages = []
    for page in reader.pages:
        instructions = page.get_contents()
        words = [] if instructions is None else instructions.get_data().split()
        drawing = hashlib.sha256(b" ".join(words)).hexdigest()
        rest = generic.DictionaryObject({key: page.raw_get(key) for key in page if key not in _DRAWN_APART})
        annotations = [own.get_object() for own in page.annotations or ()]
        pages.append(PdfPage(page, drawing, _digest(rest, digests), annotations, marks))
    names = reader.root_object.get("/Names", generic.DictionaryObject()).get_object()
    form = reader.root_object.get("/AcroForm", generic.DictionaryObject()).get_object()
    return Pdf(
        [(file.alternative_name or file.name, file.content, file.description or "") for file in reader.attachment_list],
        pages,
        {_digest(page.raw_get("/Resources"), digests) for page in reader.pages},
        {*reader.root_object, *names, *({"/XFA"} & set(form))},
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
        parts = [f"{key} {_digest(item.raw_get(key), known)}" for key in keys if key not in _FONT_FILES]
        if item.get("/Subtype") == "/Type0":
            parts.append(Typeface(item).shapes)
        data = item.get_data() if isinstance(item, generic.StreamObject) else b""
        return hashlib.sha256(" ".join(parts).encode() + data).hexdigest()
    if isinstance(item, list):
        return hashlib.sha256(" ".join(_digest(part, known) for part in item).encode()).hexdigest()
    return f"{item:.3f}" if isinstance(item, int | float) else ascii(item)
