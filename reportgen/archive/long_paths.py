r"""Windows refuses a path of 260 characters or more, unless an administrator allows it or it starts with \\?\."""

import ntpath
import os
import sys
from pathlib import Path

_LONG, _LONG_SHARE, _SHARE = "\\\\?\\", "\\\\?\\UNC\\", "\\\\"
_ROOMY = 160  # characters; a folder with a shorter path has room for the name of any likely file


def with_prefix(absolute: str) -> str:
    """Windows takes such a path as it stands, so its slashes and dots are settled first."""
    path = ntpath.normpath(without_prefix(absolute))
    return _LONG_SHARE + path.removeprefix(_SHARE) if path.startswith(_SHARE) else _LONG + path


def without_prefix(text: str) -> str:
    return text.replace(_LONG_SHARE, _SHARE).replace(_LONG, "")


def unlimited(path: Path) -> Path:
    """The spelling under which a path, and all below it, may be of any length."""
    return Path(with_prefix(str(path.absolute()))) if sys.platform == "win32" else path


def unlimited_if_long(path: Path) -> Path:
    return unlimited(path) if sys.platform == "win32" and len(str(path.absolute())) > _ROOMY else path


def plain(path: Path) -> Path:
    """The usual spelling, for comparing and for keeping."""
    return Path(without_prefix(str(path))) if sys.platform == "win32" else path


def real(path: Path) -> Path:
    """In full, in the usual spelling, and with links followed where the file system can say where they lead."""
    try:
        return plain(Path(os.path.realpath(path)))
    except OSError:  # as some drivers answer, and Wine for a long path
        return plain(Path(os.path.normpath(path.absolute())))


def for_reading(text: str) -> str:
    """With its paths as a user would type them here."""
    if sys.platform == "win32" and _LONG in text:
        return without_prefix(text.replace(f"{unlimited(Path.cwd())}\\", ""))
    return text
