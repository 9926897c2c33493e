"""The licences of all that the folder holds, gathered in one place."""

import re
import shutil
from importlib.metadata import Distribution, distributions
from pathlib import Path

_LICENCE_FILE = re.compile(r"licen[cs]e|copying|notice|authors", re.IGNORECASE)
_SYSTEM_TEXTS = Path("/usr/share/common-licenses")


def gather(python: Path, libraries: Path, target: Path) -> None:
    (target / "Python").mkdir(parents=True)
    shutil.copyfile(python / "LICENSE.txt", target / "Python" / "LICENSE.txt")
    lines = ["Each library's own licence files are in the folder of its name.", ""]
    for library in sorted(distributions(path=[str(libraries)]), key=lambda found: found.name.lower()):
        has_text = _copy_texts(library, target / library.name)
        remark = "" if has_text else " (its wheel holds no licence file)"
        lines.append(f"{library.name} {library.version}: {_licence_name(library)}{remark}")
    (target / "Libraries.txt").write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\r\n")
    _note_native_libraries(libraries / "pygraphviz.libs", target)


def _copy_texts(library: Distribution, target: Path) -> bool:
    files = [file for file in library.files or () if file.suffix not in (".py", ".pyi")]
    texts = [file for file in files if _LICENCE_FILE.search(file.name) or "licenses" in file.parts]
    for text in texts:
        copy = target.joinpath(*text.parts[1:])
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(text.locate(), copy)
    return bool(texts)


def _licence_name(library: Distribution) -> str:
    def field(name: str) -> list[str]:
        return library.metadata.get_all(name) or []

    classified = [entry.rpartition(":: ")[2] for entry in field("Classifier") if entry.startswith("License ::")]
    stated = [text for text in field("License") if "\n" not in text]
    return ", ".join(field("License-Expression") or classified or stated) or "see its files"


def _note_native_libraries(folder: Path, target: Path) -> None:
    """pygraphviz's wheel has Graphviz's licence, but not those of the libraries that it brings with Graphviz."""
    note = Path(__file__).with_name("native-libraries.txt").read_text(encoding="utf-8")
    files = "".join(f"  {file.name}\n" for file in sorted(folder.glob("*.dll")))
    (target / "Libraries inside pygraphviz.txt").write_text(note + files, encoding="utf-8", newline="\r\n")
    for name in ("LGPL-2", "LGPL-2.1", "LGPL-3", "GPL-3"):
        if (_SYSTEM_TEXTS / name).exists():
            shutil.copyfile(_SYSTEM_TEXTS / name, target / f"{name}.txt")
