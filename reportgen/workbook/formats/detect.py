"""Tells a file's format from its content, and reads it."""

import zipfile
import zlib
from collections.abc import Callable
from xml.parsers.expat import ExpatError

from reportgen.model.problems import Refusal
from reportgen.model.site import MOST_BYTES
from reportgen.workbook.formats.xlsx import read_xlsx
from reportgen.workbook.formats.zipped_xml import ZippedXml
from reportgen.workbook.grid import Grid

_DAMAGE = (zipfile.BadZipFile, zlib.error, ExpatError, EOFError, LookupError, ValueError)


def read_grids(content: bytes, wanted: Callable[[str], bool]) -> list[Grid]:
    """Every sheet, in order. Those not `wanted` come back empty."""
    if len(content) > MOST_BYTES:
        found = f"The file is larger than the limit of {MOST_BYTES // 10**6} MB."
        raise Refusal("too-large", found, "Remove pictures and unused sheets.")
    try:
        return read_xlsx(ZippedXml(content), wanted)
    except _DAMAGE as error:
        raise Refusal("damaged-file", "The file is not a whole .xlsx workbook.", "Save it again from Excel.") from error
