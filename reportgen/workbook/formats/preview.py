"""The first rows of sheets that may be none of ours, at a cost that does not grow with their length."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable

from reportgen.model.problems import Refusal
from reportgen.workbook.formats.detect import read_grids
from reportgen.workbook.formats.grid import Grid

_BYTES = 200_000  # of one sheet's XML: some hundreds of rows
_WORKSHEET = re.compile(r"worksheets[/\\][^/\\]+\.xml$", re.IGNORECASE)
_ROW_END = re.compile(rb"</(\w+:|)row>")
_ODS_TABLE = re.compile(rb"(?=<table:table[ >])")
_ODS_GROUP = re.compile(rb"</?table:table-(?:row-group|header-rows|rows)\b[^>]*>")
_ODS_ROW_END, _ODS_TABLE_END = b"</table:table-row>", b"</table:table>"


def preview(content: bytes, wanted: Callable[[str], bool]) -> list[Grid]:
    """As `read_grids`, but long sheets are cut short. Empty if they cannot be read, which is no fault of ours."""
    try:
        return read_grids(_shortened(content) if content.startswith(b"PK") else content, wanted)
    except (Refusal, zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError):
        return []


def _shortened(content: bytes) -> bytes:
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as whole, zipfile.ZipFile(result, "w") as short:
        for name in dict.fromkeys(whole.namelist()):
            if _WORKSHEET.search(name):
                with whole.open(name) as part:
                    short.writestr(name, _short_worksheet(part.read(_BYTES)))
            elif name == "content.xml":
                short.writestr(name, b"".join(map(_short_table, _ODS_TABLE.split(whole.read(name)))))
            elif name.lower().endswith((".xml", ".rels", "mimetype")) and "pivotcache" not in name.lower():
                short.writestr(name, whole.read(name))
    return result.getvalue()


def _short_worksheet(start: bytes) -> bytes:
    if len(start) < _BYTES:
        return start
    ends = list(_ROW_END.finditer(start))
    if not ends:
        return b"<worksheet/>"
    prefix = ends[-1][1]
    return start[: ends[-1].end()] + b"</%bsheetData></%bworksheet>" % (prefix, prefix)


def _short_table(table: bytes) -> bytes:
    """`table` runs from one sheet's start to the next one's."""
    cut = table.find(_ODS_ROW_END, _BYTES)
    end = table.rfind(_ODS_TABLE_END)
    if not 0 < cut < end:
        return table
    return _ODS_GROUP.sub(b"", table[:cut]) + _ODS_ROW_END + table[end:]
