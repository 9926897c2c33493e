"""Ways to alter a PDF."""

import hashlib
import io
import json
from functools import lru_cache

import pypdf
from pypdf.annotations import FreeText
from pypdf.generic import NameObject, TextStringObject


@lru_cache(maxsize=2)
def _opened(pdf):
    return pypdf.PdfReader(io.BytesIO(pdf))


@lru_cache(maxsize=2)
def _with_its_tags_emptied(pdf):
    """They are most of its objects, and no forgery touches them."""
    reader = pypdf.PdfReader(io.BytesIO(pdf))
    reader.root_object["/StructTreeRoot"].clear()
    return reader


def altered(pdf, *alterations):
    """With no alteration, it is only saved again."""
    writer = pypdf.PdfWriter(clone_from=_with_its_tags_emptied(pdf) if alterations else _opened(pdf))
    for alter in alterations:
        alter(writer)
    writer.write(content := io.BytesIO())
    return content.getvalue()


def glyphs(font, text):
    """As a page's instructions spell it; None if the font lacks a character."""
    table = font["/ToUnicode"].get_data().decode().partition("beginbfchar")[2]
    pairs = (line.split() for line in table.splitlines() if line.startswith("<"))
    codes = {bytes.fromhex(character[1:-1]).decode("utf-16-be"): glyph for glyph, character in pairs}
    return "0".join(codes[character] for character in text).encode() if set(text) <= codes.keys() else None


def retyping(old, new, pages=slice(0, 1)):
    def alter(writer):
        changed = False
        for page in writer.pages[pages]:
            for font in (font.get_object() for font in page["/Resources"]["/Font"].values()):
                was, now, stream = glyphs(font, old), glyphs(font, new), page["/Contents"]
                if was and now and was in stream.get_data():
                    stream.set_data(stream.get_data().replace(was, now))
                    changed = True
        assert changed

    return alter


def rewriting(name, change, in_basis=True):
    """Edits an attachment as a careful forger would: with its stated hash, and the one that the Basis prints."""

    def alter(writer):
        file = next(file for file in writer.attachment_list if file.name == name)
        old, new = file.content, change(file.content)
        assert new != old
        was, now = (hashlib.sha256(content).hexdigest() for content in (old, new))
        file.pdf_object["/EF"]["/F"].set_data(new)
        file.pdf_object[NameObject("/Desc")] = TextStringObject(file.description[:-64] + now)
        if in_basis:
            for start in (0, 16, 32, 48):
                retyping(was[start : start + 16], now[start : start + 16], slice(None))(writer)

    return alter


def replacing(name, old, new):
    return rewriting(name, lambda content: content.replace(old, new, 1), in_basis=False)


def editing(name, edit, in_basis=True):
    def change(content):
        edit(document := json.loads(content))
        return json.dumps(document).encode()

    return rewriting(name, change, in_basis)


def claiming(**entries):
    return editing("history.json", lambda history: history.update(entries))


def text_box(writer):
    writer.add_annotation(0, FreeText(text="0.01", rect=(400, 420, 500, 460)))


def redrawing(change):
    def alter(writer):
        stream = writer.pages[0]["/Contents"]
        stream.set_data(change(stream.get_data()))

    return alter


def swap_two_texts(instructions):
    lines = instructions.split(b"\n")
    first, second = [number for number, line in enumerate(lines) if line.endswith(b"TJ")][:2]
    lines[first], lines[second] = lines[second], lines[first]
    return b"\n".join(lines)
