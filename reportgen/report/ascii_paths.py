"""Paths that Fontconfig can take on Windows.

It opens a font by the legacy code page, but matches it to its stylesheet rule in UTF-8. So from the temporary folder of
a user whose name has an accent, the report's typeface would be passed over in silence.
"""

import ctypes
import os
import sys
import tempfile
from pathlib import Path

from reportgen.model.problems import MachineError

_LONGEST_PATH = 32_768


def in_ascii(path: Path) -> str | None:
    """The path, or else its short (8.3) form, which a disk need not keep."""
    spelling = str(path)
    if sys.platform == "win32" and not spelling.isascii():
        short = ctypes.create_unicode_buffer(_LONGEST_PATH)
        if ctypes.windll.kernel32.GetShortPathNameW(spelling, short, _LONGEST_PATH):
            spelling = short.value
    return spelling if spelling.isascii() else None


def new_font_folder(prefix: str) -> str:
    """In the temporary folder, or else in one of those that Windows lets every user write to."""
    for parent in filter(None, (tempfile.gettempdir(), os.environ.get("PROGRAMDATA"), os.environ.get("PUBLIC"))):
        if spelling := in_ascii(Path(parent)):
            folder = Path(spelling, f"{prefix}{os.urandom(8).hex()}")
            try:
                folder.mkdir(mode=0o700)  # mkdtemp, if it is refused on Windows, may try other names without end
            except OSError:
                continue
            return str(folder)
    raise MachineError(
        "The PDF's fonts need a temporary folder with only unaccented Latin letters in its path. "
        "Set the variable TEMP to such a folder, which you may write to."
    )
