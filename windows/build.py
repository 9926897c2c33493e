"""`python -m windows.build PYTHON_ZIP [ZIP]` builds the folder that needs neither Python nor a terminal."""

import argparse
import re
import shutil
import tempfile
import zipfile
from pathlib import Path

from reportgen.version import __version__
from reportgen.workbook import examples
from windows import libraries, licences

HERE = Path(__file__).parent
CHECKOUT = HERE.parent
LAUNCHERS = {
    "Make reports": "report",
    "Keep watching": "watch",
    "Turn monthly reports on": "schedule-on",
    "Turn monthly reports off": "schedule-off",
}
_OLDEST_PYTHON = (3, 11)
_WANTED = "Give python.org's “Windows embeddable package (64-bit)”, 3.11 or later."


def python_version(python_zip: Path) -> tuple[int, int]:
    if not zipfile.is_zipfile(python_zip):
        raise SystemExit(f"{python_zip} is {'not a zip file' if python_zip.exists() else 'not there'}. {_WANTED}")
    with zipfile.ZipFile(python_zip) as archive:
        names = archive.namelist()
        minors = [int(found[1]) for name in names if (found := re.fullmatch(r"python3(\d+)\._pth", name))]
        if not minors or "python.exe" not in names:
            raise SystemExit(f"{python_zip} is not an embeddable Python. {_WANTED}")
        program = archive.read("python.exe")
    header = int.from_bytes(program[0x3C:0x40], "little")  # where a Windows program names its processor
    if program[header : header + 6] != b"PE\0\0\x64\x86":
        raise SystemExit(f"{python_zip} is for 32-bit or ARM processors. {_WANTED}")
    if (3, minors[0]) < _OLDEST_PYTHON:
        raise SystemExit(f"{python_zip} is Python 3.{minors[0]}. {_WANTED}")
    return 3, minors[0]


def _add_program(folder: Path, python_zip: Path, version: tuple[int, int]) -> None:
    shutil.unpack_archive(python_zip, folder / "python", "zip")
    # This file is the whole search path, so no other Python on the machine, and none of its settings, can interfere.
    stem = f"python{version[0]}{version[1]}"
    _write_text(folder / "python" / f"{stem}._pth", f"{stem}.zip\n.\n..\\libraries\n")
    libraries.install(CHECKOUT, folder / "libraries", version)
    shutil.copyfile(HERE / "launcher.py", folder / "launcher.py")


def _add_workbooks(inputs: Path) -> None:
    templates = inputs / "blank templates"  # in inputs itself, each would be refused as an empty workbook
    templates.mkdir(parents=True)
    for name in ("template.xlsx", "template-full.xlsx"):
        shutil.copyfile(CHECKOUT / "docs" / name, templates / name)
    for name in examples.example_names():  # by name, since the builder's own workbooks may lie beside them
        shutil.copyfile(CHECKOUT / "inputs" / f"{name}.xlsx", inputs / f"{name}.xlsx")


def _add_launchers(folder: Path) -> None:
    script = (HERE / "launcher.cmd.in").read_text(encoding="ascii")
    for name, action in LAUNCHERS.items():
        _write_text(folder / f"{name}.cmd", script.replace("{action}", action))
    _write_text(folder / "Read me.txt", (HERE / "read-me.txt").read_text(encoding="ascii"))


def _write_text(path: Path, text: str) -> None:
    path.write_text(text, encoding="ascii", newline="\r\n")


def build(python_zip: Path, target: Path) -> None:
    version = python_version(python_zip)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "reportgen")
        _add_program(folder / "program", python_zip, version)
        licences.gather(folder / "program" / "python", folder / "program" / "libraries", folder / "licences")
        _add_workbooks(folder / "inputs")
        (folder / "outputs").mkdir()
        _add_launchers(folder)
        archive = shutil.make_archive(str(folder), "zip", scratch, folder.name)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(archive, target)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python_zip", type=Path)
    parser.add_argument("zip", type=Path, nargs="?", default=Path(f"dist/reportgen-{__version__}-windows.zip"))
    arguments = parser.parse_args()
    build(arguments.python_zip.expanduser(), arguments.zip)
    print(arguments.zip)
