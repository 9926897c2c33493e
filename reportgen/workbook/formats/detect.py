"""Tells a file's format from its content, never its name, and reads it."""

import zipfile
import zlib
from collections.abc import Callable
from xml.parsers.expat import ExpatError

from reportgen.model.problems import Refusal
from reportgen.workbook.formats.grid import SAVE_AS_XLSX, Grid, damaged, locked, not_a_workbook
from reportgen.workbook.formats.ods import read_ods
from reportgen.workbook.formats.text_files import read_text
from reportgen.workbook.formats.xlsx import read_xlsx
from reportgen.workbook.formats.zipped_xml import ZippedXml

_COMPOUND_FILE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
# The streams that rights management adds to an .xlsx and to an .xls, by MS-OFFCRYPTO 2.2. A password adds neither.
_RIGHTS_STREAMS = ("DRMEncryptedDataSpace", "DRMEncryptedTransform", "\tDRMContent", "\tDRMDataSpace")
_PROTECTED_FILE = b".pfile"  # the wrapper that a label puts round a file of any other type
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, ExpatError, EOFError, OSError, NotImplementedError),
    *(LookupError, ValueError, TypeError, ArithmeticError),
)


def read_grids(content: bytes, wanted: Callable[[str], bool]) -> list[Grid]:
    """Every sheet, in order. Those not `wanted` come back empty."""
    if not content:
        raise Refusal("empty-file", "The file is empty.", "Copy or save the workbook again.")
    if content.startswith(_COMPOUND_FILE):
        return _read_compound_file(content, wanted)
    if content.startswith(_PROTECTED_FILE):
        raise _rights_protected()
    if not content.startswith(b"PK") or content[2:3] >= b"\t":  # a header may start with PK too
        return [read_text(content)]
    try:
        return _read_package(ZippedXml(content), wanted)
    except _DAMAGE as error:
        raise damaged() from error


def _read_compound_file(content: bytes, wanted: Callable[[str], bool]) -> list[Grid]:
    from reportgen.workbook.formats.xls import read_xls

    if any(name.encode("utf-16-le") in content for name in _RIGHTS_STREAMS):
        raise _rights_protected()
    if "EncryptedPackage".encode("utf-16-le") in content:
        raise locked()
    return read_xls(content, wanted)


def _rights_protected() -> Refusal:
    found = "The file is encrypted by a sensitivity label, or by rights management (IRM)."
    cure = (
        "In Excel, choose Home, Sensitivity and a label that does not encrypt (or File, Info, Protect Workbook, "
        "Restrict Access, Unrestricted Access), and save a copy. If you may not, ask the file's owner."
    )
    return Refusal("rights-protected", found, cure)


def _read_package(package: ZippedXml, wanted: Callable[[str], bool]) -> list[Grid]:
    if "xl/workbook.bin" in package:
        raise Refusal(
            "unsupported-format", "The file is a binary workbook (.xlsb), which cannot be read.", SAVE_AS_XLSX
        )
    if any(tag == "encryption-data" for tag, _ in package.elements("META-INF/manifest.xml")):
        raise locked()
    grids = read_ods(package, wanted) if "content.xml" in package else read_xlsx(package, wanted)
    if not grids:
        raise not_a_workbook()
    return grids
