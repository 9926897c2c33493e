"""Puts an empty signature field in each row of the sign-off block, as WeasyPrint finishes the PDF."""

from typing import Any

import pydyf

from reportgen.signing.fields import ROLES

_POINTS_PER_PIXEL = 0.75
_INSET = 1  # points, which keep a signature off the block's lines
_PRINTED = 4  # the flag that PDF/A demands of every annotation


def add_sign_off_fields(document: Any, pdf: Any) -> None:
    """Each field fills the cell whose id is `sign-off-ROLE`."""
    fields = pydyf.Array()
    for role in ROLES:
        anchor = f"sign-off-{role.lower()}"
        for page, reference in zip(document.pages, pdf.page_references, strict=True):
            if anchor in page.anchors:
                field = _add_field(pdf, role, page, page.anchors[anchor], reference)
                _tag(pdf, field, page, anchor)
                fields.append(field.reference)
                break
    if fields:
        pdf.catalog["AcroForm"] = pydyf.Dictionary({"Fields": fields})


def _add_field(pdf: Any, role: str, page: Any, cell: tuple[float, ...], page_reference: bytes) -> Any:
    """`cell` is in pixels, from the page's top left corner."""
    left, right = cell[0] * _POINTS_PER_PIXEL + _INSET, cell[2] * _POINTS_PER_PIXEL - _INSET
    top = (page.height - cell[1]) * _POINTS_PER_PIXEL - _INSET
    bottom = (page.height - cell[3]) * _POINTS_PER_PIXEL + _INSET
    bounds = pydyf.Array([0, 0, right - left, top - bottom])
    blank = pydyf.Stream([], {"Type": "/XObject", "Subtype": "/Form", "BBox": bounds})  # PDF/A demands an appearance
    pdf.add_object(blank)
    field = pydyf.Dictionary(
        {
            "Type": "/Annot",
            "Subtype": "/Widget",
            "FT": "/Sig",
            "T": pydyf.String(role),
            "TU": pydyf.String(f"{role}: signature"),
            "F": _PRINTED,
            "Rect": pydyf.Array([left, bottom, right, top]),
            "AP": pydyf.Dictionary({"N": blank.reference}),
            "P": page_reference,
        }
    )
    pdf.add_object(field)
    _object(pdf, page_reference).setdefault("Annots", pydyf.Array()).append(field.reference)
    return field


def _tag(pdf: Any, field: Any, page: Any, anchor: str) -> None:
    """So that a screen reader meets the field in its cell. WeasyPrint leaves each cell's tag on its box."""
    root = _object(pdf, pdf.catalog["StructTreeRoot"])
    cells = (box for box in page._page_box.descendants() if box.style["anchor"] == anchor and hasattr(box, "mark"))
    parent = next((box.mark for box in cells), _object(pdf, root["K"][0]))
    child = pydyf.Dictionary({"Type": "/OBJR", "Obj": field.reference, "Pg": field["P"]})
    tag = pydyf.Dictionary({"Type": "/StructElem", "S": "/Form", "K": child, "Pg": field["P"], "P": parent.reference})
    pdf.add_object(tag)
    parent["K"].append(tag.reference)
    numbered = _object(pdf, root["ParentTree"])["Nums"]  # 0, its tags, 1, its tags, …
    field["StructParent"] = len(numbered) // 2
    numbered.extend([field["StructParent"], tag.reference])


def _object(pdf: Any, reference: bytes) -> Any:
    return pdf.objects[int(reference.split()[0])]
