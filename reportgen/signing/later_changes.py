"""Finds whatever was done to a report beyond signing it."""

from collections.abc import Collection, Iterator
from typing import Any

from pypdf import PageObject, PdfReader, generic

from reportgen.model.problems import quote
from reportgen.signing.fields import (
    annotations_of,
    entry,
    form_fields,
    inherited,
    is_sign_off_field,
    is_signature_widget,
    is_signed,
)
from reportgen.signing.ink import marks_of
from reportgen.signing.rectangles import Rectangle
from reportgen.signing.revisions import SIGNING_ENTRIES, Revision

_STORAGE = ("/Length", "/Filter", "/DecodeParms")
_FORM_ENTRIES = {"/Fields", "/SigFlags", "/DA", "/DR", "/Q", "/NeedAppearances"}
_NO_ZOOM = 8  # the flag of an annotation that outgrows its box when the page is shown smaller
_PARTS = {"/Names": "attachments or link targets", "/AF": "attachments", "/StructTreeRoot": "tags"}


def changes_between(before: PdfReader, after: PdfReader) -> Iterator[str]:
    if len(before.pages) != len(after.pages):
        yield f"It had {len(before.pages)} pages when it was made, and was later given {len(after.pages)}."
        return
    comparison = _Comparison(before, after)
    for number, (old, new) in enumerate(zip(before.pages, after.pages, strict=True), 1):
        if not comparison.agree(_without(old, ("/Annots", "/Parent")), _without(new, ("/Annots", "/Parent"))):
            yield f"Page {number} was changed after the report was made."
        if not comparison.agree(_other_annotations(old), _other_annotations(new)):
            yield f"Page {number} has an annotation that was added or changed after the report was made."
        yield from _changed_fields(old, new, comparison)
    old_root, new_root = before.root_object, after.root_object
    for key in sorted({*old_root, *new_root} - {*SIGNING_ENTRIES, "/Pages", "/Metadata"}):
        if not comparison.agree(entry(old_root, key), entry(new_root, key)):
            yield f"Its {_PARTS.get(key, f'settings ({quote(key)})')} were changed after the report was made."
    if _titles(before) != _titles(after):
        yield "Its title was changed after the report was made."


def borrowed_signatures(before: Revision, after: Revision) -> Iterator[str]:
    """A signature stays unbroken when it is shown in a second field, where its signer never put it."""
    earlier = _signed_places(before.pdf)
    for (page, name), signature in _signed_places(after.pdf).items():
        is_older = signature["/ByteRange"][1] < len(before.content)  # where in the file it lies
        if is_older and (page, name) not in earlier:
            yield f"The field {name} shows a signature that was made for another field."


def _signed_places(pdf: PdfReader) -> dict[tuple[int, str], Any]:
    """Each signature, by its page and its field's name. Page 0 is the form's own list."""
    lists = [form_fields(pdf.root_object), *map(annotations_of, pdf.pages)]
    return {
        (page, _name(field)): inherited(field, "/V")
        for page, fields in enumerate(lists)
        for field in filter(is_signed, fields)
    }


def faults_of_fields(pdf: PdfReader) -> Iterator[str]:
    """A signature field may hold a signature, and show it on bare paper. The form may hold nothing else."""
    form = entry(pdf.root_object, "/AcroForm", {})
    fields = list(form_fields(pdf.root_object))
    is_redrawn = entry(form, "/NeedAppearances") == generic.BooleanObject(True)
    if is_redrawn or set(form) - _FORM_ENTRIES or any(inherited(field, "/FT") != "/Sig" for field in fields):
        yield "A form was added that holds more than signatures."
    for number, page in enumerate(pdf.pages, 1):
        for widget in filter(is_signature_widget, annotations_of(page)):
            if is_sign_off_field(widget):
                continue
            if inherited(widget, "/A") is not None or inherited(widget, "/AA") is not None:
                yield f"The signature field {_name(widget)} was given an action."
            if _covers_content(widget, page):
                yield f"The signature field {_name(widget)} covers some of what page {number} shows."
            elif not any(widget is field for field in fields):
                yield f"Page {number} shows a signature field, {_name(widget)}, that is not among the PDF's own."
            elif not is_signed(widget) and _draws(widget):
                yield f"The field {_name(widget)} on page {number} shows something, but holds no signature."


def _draws(widget: Any) -> bool:
    drawing = entry(entry(widget, "/AP"), "/N")
    if drawing is None or Rectangle.of(widget["/Rect"]).is_empty:
        return False
    if not isinstance(drawing, generic.StreamObject):
        return True
    return any(operator in (b"Tj", b"TJ", b"Do") for _, operator in generic.ContentStream(drawing, None).operations)


def _covers_content(widget: Any, page: PageObject) -> bool:
    box = Rectangle.of(widget["/Rect"])
    if box.is_empty:
        return False
    if entry(widget, "/F", 0) & _NO_ZOOM:
        return True
    covered = [mark for mark in marks_of(page) if mark.box.overlaps(box)]
    if covered and all(mark.is_rule for mark in covered):  # a box that is drawn by hand strays over the block's lines
        return "Sign-off" not in page.extract_text()
    return bool(covered)


def _changed_fields(old: PageObject, new: PageObject, comparison: "_Comparison") -> Iterator[str]:
    widgets = list(filter(is_signature_widget, annotations_of(new)))
    for widget in filter(is_signature_widget, annotations_of(old)):
        namesakes = [other for other in widgets if _name(other) == _name(widget)]
        if len(namesakes) != 1:
            yield f"The signature field {_name(widget)} was removed or repeated."
        elif is_signed(widget) and not comparison.agree(_signature(widget), _signature(namesakes[0])):
            yield f"The signature in the field {_name(widget)} was changed after it was made."
        elif not comparison.agree(widget["/Rect"], namesakes[0]["/Rect"]):
            yield f"The signature field {_name(widget)} was moved."


def _signature(widget: Any) -> list[Any]:
    return [entry(widget, "/AP"), entry(widget, "/Rect"), _without(inherited(widget, "/V") or {}, ("/Reference",))]


def _name(widget: Any) -> str:
    return quote(str(inherited(widget, "/T")))


def _titles(pdf: PdfReader) -> tuple[Any, Any]:
    """Signing rewrites the rest of the metadata, none of which a reader shows with the pages."""
    info, xmp = pdf.metadata, pdf.xmp_metadata
    in_info = info.title if info else None
    in_xmp = list((xmp.dc_title or {}).values()) if xmp else None
    return in_info, in_xmp


def _without(dictionary: Any, keys: Collection[str]) -> dict[str, Any]:
    return {key: value for key, value in dict.items(dictionary) if key not in keys}


def _other_annotations(page: PageObject) -> list[Any]:
    return [annotation for annotation in annotations_of(page) if not is_signature_widget(annotation)]


def _is_signature_tag(item: Any) -> bool:
    """A reader may tag the field that it adds."""
    if entry(item, "/S") != "/Form":
        return False
    children = entry(item, "/K")
    children = children if isinstance(children, list) else [children]
    return all(is_signature_widget(entry(_resolved(child), "/Obj")) for child in children)


def _resolved(item: Any) -> Any:
    return item.get_object() if isinstance(item, generic.IndirectObject) else item


class _Comparison:
    """Compares objects of two revisions by content, with all that they refer to. A page counts as its number."""

    def __init__(self, before: PdfReader, after: PdfReader) -> None:
        self._pages = [
            {page.indirect_reference.idnum: number for number, page in enumerate(pdf.pages) if page.indirect_reference}
            for pdf in (before, after)
        ]
        self._agreed: set[tuple[int, int]] = set()  # pairs of object numbers

    def agree(self, first: Any, second: Any) -> bool:
        waiting, seen = [(first, second)], set()
        while waiting:
            old, new = waiting.pop()
            if isinstance(old, generic.IndirectObject) and isinstance(new, generic.IndirectObject):
                pair = old.idnum, new.idnum
                old_page, new_page = self._pages[0].get(old.idnum), self._pages[1].get(new.idnum)
                if old_page != new_page:
                    return False
                if old_page is not None or pair in seen or pair in self._agreed:
                    continue
                seen.add(pair)
            parts = _paired_parts(_resolved(old), _resolved(new))
            if parts is None:
                return False
            waiting += parts
        self._agreed |= seen
        return True


def _paired_parts(old: Any, new: Any) -> list[tuple[Any, Any]] | None:
    """What is left to compare; None if the two differ already."""
    if isinstance(old, dict) and isinstance(new, dict):
        data = [item.get_data() if isinstance(item, generic.StreamObject) else None for item in (old, new)]
        old, new = (_without(item, (*_STORAGE, "/ParentTree", "/ParentTreeNextKey")) for item in (old, new))
        return [(old[key], new[key]) for key in old] if data[0] == data[1] and old.keys() == new.keys() else None
    if isinstance(old, list) and isinstance(new, list):
        old, new = ([part for part in item if not _is_signature_tag(_resolved(part))] for item in (old, new))
        return list(zip(old, new, strict=True)) if len(old) == len(new) else None
    if isinstance(old, int | float) and isinstance(new, int | float):
        return [] if abs(old - new) < 1e-3 else None  # a reader may write a number with fewer digits
    return [] if old == new else None
