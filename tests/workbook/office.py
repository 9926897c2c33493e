"""Workbooks as LibreOffice saves them. It is slow to start, so one start converts the workbooks of all the tests."""

import subprocess
import tempfile
from functools import cache
from pathlib import Path

_MAKERS = []


def for_office(make):
    """Marks a function that gives a workbook's bytes, so that `resaved` can be asked for it."""
    _MAKERS.append(make)
    return make


def resaved(make, suffix):
    return _all_saved_as(suffix)[make]


@cache
def _scratch():
    """It holds LibreOffice's profile too, which takes longer to make than any conversion."""
    return tempfile.TemporaryDirectory(ignore_cleanup_errors=True)


@cache
def _all_saved_as(suffix):
    folder = Path(_scratch().name)
    names = [f"{number}.xlsx" for number in range(len(_MAKERS))]
    for name, make in zip(names, _MAKERS, strict=True):
        (folder / name).write_bytes(make())
    options = [f"-env:UserInstallation={(folder / 'profile').as_uri()}", "--convert-to", suffix, "--outdir", "saved"]
    subprocess.run(["soffice", "--headless", *options, *names], cwd=folder, check=True, capture_output=True)
    return {make: (folder / "saved" / f"{number}.{suffix}").read_bytes() for number, make in enumerate(_MAKERS)}
