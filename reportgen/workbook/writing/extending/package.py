"""An .xlsx as its parts. Those that are not edited are copied byte for byte."""

import io
import posixpath
import zipfile
from collections.abc import Sequence
from itertools import count
from xml.dom import minidom
from xml.dom.minidom import Document, Element

from reportgen.workbook.formats.zipped_xml import Handler, ZippedXml, linked_part, links_of

_TYPES = "[Content_Types].xml"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.{}+xml"


def children(parent: Element, tag: str) -> list[Element]:
    return [node for node in parent.childNodes if isinstance(node, Element) and node.localName == tag]


def add(parent: Element, tag: str, before: Element | None = None, text: str = "", **attributes: object) -> Element:
    """A new child, with its parent's namespace and prefix."""
    document = parent.ownerDocument
    assert document
    child = document.createElementNS(parent.namespaceURI, f"{parent.prefix}:{tag}" if parent.prefix else tag)
    for name, value in attributes.items():
        child.setAttribute(name, str(value))
    if text:
        child.appendChild(document.createTextNode(text))
    parent.insertBefore(child, before)
    return child


def section(parent: Element, tag: str, order: Sequence[str]) -> Element:
    """The child of this name, made if need be. Excel insists on the `order` of those up to it."""
    if found := children(parent, tag):
        return found[0]
    earlier = order[: order.index(tag)]
    later = (node for node in parent.childNodes if isinstance(node, Element) and node.localName not in earlier)
    return add(parent, tag, before=next(later, None))


def recount(parent: Element) -> int:
    number = sum(isinstance(node, Element) for node in parent.childNodes)
    parent.setAttribute("count", str(number))
    return number


class Package:
    def __init__(self, content: bytes) -> None:
        self._checked = ZippedXml(content)
        with zipfile.ZipFile(io.BytesIO(content)) as zipped:
            self._parts = {name.replace("\\", "/").lstrip("/"): zipped.read(name) for name in zipped.namelist()}
        self._opened: dict[str, Document] = {}
        link, self.main = self.related("", "officeDocument")[0]
        self._link_space = link.getAttribute("Type").rpartition("/")[0]  # Strict files have their own
        self.workbook = self.root(self.main)

    def root(self, part: str) -> Element:
        part = self._spelled(part)
        if part not in self._opened:
            self._checked.parse(part, Handler())  # it holds the part to the limits that minidom lacks
            self._opened[part] = minidom.parseString(self._parts[part])
        root = self._opened[part].documentElement
        assert root
        return root

    def _spelled(self, part: str) -> str:
        return next((name for name in self._parts if name.lower() == part.lower()), part)

    def related(self, part: str, kind: str) -> list[tuple[Element, str]]:
        """Each link of this kind from `part`, with the part that it leads to."""
        if self._spelled(links_of(part)) not in self._parts:
            return []
        links = children(self.root(links_of(part)), "Relationship")
        links = [link for link in links if link.getAttribute("Type").endswith(f"/{kind}")]
        return [(link, linked_part(part, link.getAttribute("Target"))) for link in links]

    def sheet_part(self, number: int) -> str:
        """Sheets count from 0."""
        sheet = children(children(self.workbook, "sheets")[0], "sheet")[number]
        id_ = sheet.getAttributeNS(self._link_space, "id")
        return next(part for link, part in self.related(self.main, "worksheet") if link.getAttribute("Id") == id_)

    def add_sheet(self, name: str) -> str:
        """At the end, since defined names know their sheets by position."""
        part, id_ = self.add_part("worksheet", "worksheets/sheet", "worksheet")
        add(self.root(part), "sheetData")
        sheets = children(self.workbook, "sheets")[0]
        number = max(int(sheet.getAttribute("sheetId") or 0) for sheet in children(sheets, "sheet")) + 1
        add(sheets, "sheet", None, "", name=name, sheetId=number, **{"xmlns:r": self._link_space, "r:id": id_})
        return part

    def add_part(self, kind: str, stem: str, tag: str) -> tuple[str, str]:
        """An empty part of the workbook, and the ID of the link to it."""
        paths = (posixpath.join(posixpath.dirname(self.main), f"{stem}{number}.xml") for number in count(1))
        part = next(path for path in paths if self._spelled(path) not in self._parts)
        self._parts[part] = b""
        self._opened[part] = minidom.parseString(f'<{tag} xmlns="{self.workbook.namespaceURI}"/>')
        links = self.root(links_of(self.main))
        taken = {link.getAttribute("Id") for link in children(links, "Relationship")}
        id_ = next(f"rId{number}" for number in count(1) if f"rId{number}" not in taken)
        target = posixpath.relpath(f"/{part}", f"/{posixpath.dirname(self.main)}")
        add(links, "Relationship", Id=id_, Type=f"{self._link_space}/{kind}", Target=target)
        add(self.root(_TYPES), "Override", PartName=f"/{part}", ContentType=_TYPE.format(kind))
        return part, id_

    def make_plain(self) -> list[str]:
        """Excel will not open an .xlsm or a template under the name .xlsx. Returns what is lost."""
        lost = []
        types = self.root(_TYPES)
        for owner, kind, what in (
            (self.main, "vbaProject", "Its macros were left out, since an .xlsx cannot hold them."),
            ("", "digital-signature/origin", "Its digital signature was left out, since the copy differs from it."),
        ):
            for link, part in self.related(owner, kind):
                self.root(links_of(owner)).removeChild(link)
                gone = (part.removesuffix(".bin"), links_of(part), "_xmlsignatures/" if not owner else part)
                self._parts = {name: data for name, data in self._parts.items() if not name.startswith(gone)}
                lost.append(what)
        for entry in children(types, "Override"):
            part = self._spelled(entry.getAttribute("PartName").lstrip("/"))
            if part == self._spelled(self.main):
                entry.setAttribute("ContentType", _TYPE.format("sheet.main"))
            elif lost and part not in self._parts:
                types.removeChild(entry)
        return lost

    def to_bytes(self) -> bytes:
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as zipped:
            for name, data in self._parts.items():
                edited = _written(self._opened[name]) if name in self._opened else data
                zipped.writestr(zipfile.ZipInfo(name), edited, zipfile.ZIP_DEFLATED)
        return content.getvalue()


def _written(document: Document) -> bytes:
    """Before Python 3.13, minidom writes a line break in an attribute bare, and it is then read as a space."""
    pieces = document.toxml("UTF-8", standalone=True).split(b"<")
    for at, piece in enumerate(pieces):
        tag, end, text = piece.partition(b">")
        if b"\n" in tag or b"\t" in tag:
            pieces[at] = tag.replace(b"\n", b"&#10;").replace(b"\t", b"&#9;") + end + text
    return b"<".join(pieces).replace(b"\r", b"&#13;")
