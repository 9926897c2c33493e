"""Tells the network files of other programs for what they are, by their content, and says how to get a BIF file."""

import re
import zlib
from typing import NamedTuple

from reportgen.model.problems import Refusal

_HEAD = 65_536  # bytes looked at
_XML_PREAMBLE = re.compile(r"(?:\s+|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*+(?:\[.*?\]\s*)?>)*+", re.DOTALL | re.I)
_TEXT_PREAMBLE = re.compile(r"(?:\s+|(?:%|//)[^\n]*|/\*.*?\*/)*+", re.DOTALL)
_BY_HAND = "Or enter it in a workbook, which “reportgen new site.xlsx --with network” starts."
_FROM_NET = "read.net in R's bnlearn package reads that, and write.bif writes the .bif file"


class _Format(NamedTuple):
    name: str
    start: str  # a pattern for the first thing in the file, after any comments
    route: str  # to a BIF file


_XML_FORMATS = (
    _Format("a GeNIe network (XDSL)", r"<smile[\s>]", f"Save it from GeNIe as a Hugin .net file; {_FROM_NET}."),
    _Format(
        "an XMLBIF network",
        r"(?i:<bif[\s>])",
        "In Python's pgmpy package, XMLBIFReader reads it, and BIFWriter writes the .bif file.",
    ),
)
_NETICA = _Format(
    "a Netica network", r"bnet\s+\w+\s*\{", f"Open it in GeNIe and save it as a Hugin .net file; {_FROM_NET}."
)
_TEXT_FORMATS = (
    _Format(
        "a Hugin network",
        r"net\s*\{|(?:class|(?:(?:discrete|continuous)\s+)?node)\s+\w+\s*\{",
        "In R's bnlearn package, read.net reads it, and write.bif writes the .bif file.",
    ),
    _NETICA,
    _Format("a GeNIe network (DSL)", r"net\s+\w+\s*\{", f"Save it from GeNIe as a Hugin .net file; {_FROM_NET}."),
    _Format(
        "a network in Microsoft's DSC format",
        r'belief\s+network\s+"',
        "In R's bnlearn package, read.dsc reads it, and write.bif writes the .bif file.",
    ),
)
# These are binary, so only the name tells them.
_BINARY_FORMATS = {
    ".neta": _Format(
        "a Netica network",
        "",
        f"Save it from Netica as .dne, open that in GeNIe and save it as a Hugin .net file; {_FROM_NET}.",
    ),
    ".hkb": _Format("a Hugin knowledge base", "", f"Save it from Hugin as a .net file; {_FROM_NET}."),
}


def refuse_other_networks(name: str, content: bytes) -> None:
    """Raises a Refusal if this is a network in a format that is not read. Returns for anything else."""
    if content.startswith((b"PK\x03", b"\xd0\xcf")):  # a workbook
        return
    head = _head(content)
    found = _starting(head, _XML_PREAMBLE, _XML_FORMATS) or _starting(head, _TEXT_PREAMBLE, _TEXT_FORMATS)
    if not found and "\0" in head:
        found = _BINARY_FORMATS.get("." + name.lower().rpartition(".")[2])
    if found:
        problem = f"This is {found.name}. Of the formats for networks, only plain-text BIF is read."
        raise Refusal("unsupported-format", problem, f"{found.route} {_BY_HAND}")


def _head(content: bytes) -> str:
    head = content[:_HEAD]
    if head.startswith(b"\x1f\x8b"):  # repositories of networks serve them gzipped
        try:
            head = zlib.decompressobj(wbits=31).decompress(head, _HEAD)
        except zlib.error:
            return ""
    return head.decode("utf-16" if head[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace")


def _starting(head: str, preamble: re.Pattern[str], formats: tuple[_Format, ...]) -> _Format | None:
    skipped = preamble.match(head)
    rest = head[skipped.end() if skipped else 0 :]
    return next((known for known in formats if re.match(known.start, rest)), None)
