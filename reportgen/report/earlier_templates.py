"""Tells which files of a `--templates` folder were copied from an earlier release.

Such a file asks for values that are no longer handed out, or lacks parts that reports have gained. If it is unedited,
ours stands in for it. If it is edited, it is refused, since the report would be incomplete with it and the edits lost
without it.

earlier_templates.json has the marks of each release's files. To add a release, run this in its checkout:
python -m reportgen.report.earlier_templates
"""

import hashlib
import json
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

from reportgen.model.problems import UsageError
from reportgen.report.theme import OURS, STYLESHEETS, TEMPLATE_TYPES

_RECORD = Path(__file__).with_suffix(".json")
_JINJA_TAG = re.compile(r"\{\{.*?\}\}|\{%.*?%\}", re.DOTALL)
_COLOUR = re.compile(r"(--[a-z-]+)\s*:[^;}]*")
_LEAST_LIKENESS = 0.2  # below this, a file was written afresh
# These ask only for what is still handed out, and lack nothing, so an edited copy is used as it is.
_STILL_WORKING = {
    *(("0.2.0", name) for name in ("report.html", "index.html", "report.css")),
    *(("0.3.2", name) for name in ("month/changes.html", "decisions/bow-ties.html")),
}
_SUCCESSORS = {
    "changes.html": "month/changes.html",
    "cascade/summary.html": "account/summary.html",
    "decisions/matrix.html": "account/matrix.html",
}


class Marks(NamedTuple):
    """What a file is known by, whatever its line ends and spacing."""

    whole: str  # a digest of its text; for report.css, without the colours
    pieces: frozenset[str]  # a digest of each Jinja tag; for a stylesheet, of each line

    def likeness(self, other: "Marks") -> float:
        """From 0 to 1."""
        either = self.pieces | other.pieces
        return len(self.pieces & other.pieces) / len(either) if either else 1.0


@dataclass(frozen=True)
class StandIns:
    names: frozenset[str] = frozenset()  # the user's files that ours stand in for
    colours: str = ""  # a CSS rule with those of a report.css among them


def stand_ins(folder: Path, page: str) -> StandIns:
    """Raises UsageError, which names every file that must be renewed before `page` can be made."""
    names = set()
    colours = ""
    outdated = []
    for name, releases in _record().items():
        is_needed = page != "index.html" or name in (page, *STYLESHEETS)
        if not (is_needed and (folder / name).is_file()):
            continue
        text = _text_of(folder / name)
        own = marks_of(name, text)
        if any(own.whole == earlier.whole for earlier in releases.values()):
            names.add(name)
            if name == "report.css":
                colours = _colours_of(text)
        elif release := _outdated_origin(name, own, releases):
            outdated.append(_how_to_renew(name, release))
    if outdated:
        raise UsageError(
            f"The templates in {folder} cannot be used as they are. These are edited copies of an earlier release's, "
            "and would leave parts of the report out:\n"
            + "".join(f"  {line}\n" for line in outdated)
            + f"Today's templates are in {OURS}. To do without a file's changes, delete it. "
            "The other files, a logo and custom.css can stay."
        )
    return StandIns(frozenset(names), colours)


def _outdated_origin(name: str, own: Marks, releases: dict[str, Marks]) -> str | None:
    """The release whose file this one is most like, unless it is as like ours, or that file still works."""
    release = max(reversed(releases), key=lambda version: own.likeness(releases[version]))
    if name in _SUCCESSORS:  # nothing would read it
        return release
    if (release, name) in _STILL_WORKING or name in ("screen.css", "custom.css"):
        return None
    likeness = own.likeness(releases[release])
    to_ours = own.likeness(marks_of(name, _text_of(OURS / name)))
    return release if likeness > to_ours and likeness >= _LEAST_LIKENESS else None


def _how_to_renew(name: str, release: str) -> str:
    if name == "report.css":
        return f"{name} (from {release}): move the rules that you changed to custom.css, and delete it."
    if name in _SUCCESSORS:
        return f"{name} (from {release}): delete it, copy today's {_SUCCESSORS[name]}, and make your changes in that."
    return f"{name} (from {release}): renew it by copying today's over it, and making your changes again."


def _text_of(file: Path) -> str:
    try:
        return file.read_text(encoding="utf-8-sig")
    except UnicodeDecodeError as error:
        raise UsageError(f"The template {file} cannot be used: save it again, as UTF-8.") from error
    except OSError as error:
        raise UsageError(f"The template {file} cannot be read: {error.strerror}.") from error


def _colours_of(stylesheet: str) -> str:
    """Nothing, if they are ours."""
    own = _declarations(stylesheet)
    ours = _declarations(_text_of(OURS / "report.css"))
    return "" if own == ours else f"\n:root {{ {'; '.join(own)}; }}"


def _declarations(stylesheet: str) -> list[str]:
    return [found[0] for found in _COLOUR.finditer(stylesheet)]


def marks_of(name: str, text: str) -> Marks:
    if name == "report.css":
        text = _COLOUR.sub(r"\1", text)
    pieces = text.splitlines() if name.endswith(".css") else _JINJA_TAG.findall(text)
    return Marks(_digest(text), frozenset(_digest(piece)[:6] for piece in pieces))


def _digest(text: str) -> str:
    return hashlib.sha256(" ".join(text.split()).encode()).hexdigest()[:16]


@cache
def _record() -> dict[str, dict[str, Marks]]:
    """By file, and then by release, the oldest first."""
    record: dict[str, dict[str, Marks]] = {}
    for release, files in json.loads(_RECORD.read_text(encoding="utf-8")).items():
        for name, digests in files.items():
            whole, *pieces = digests.split()
            record.setdefault(name, {})[release] = Marks(whole, frozenset(pieces))
    return record


def add_release(release: str, folder: Path) -> None:
    files = {}
    for file in sorted(file for file in folder.rglob("*") if file.suffix in TEMPLATE_TYPES):
        name = file.relative_to(folder).as_posix()
        marks = marks_of(name, _text_of(file))
        files[name] = " ".join([marks.whole, *sorted(marks.pieces)])
    record = json.loads(_RECORD.read_text(encoding="utf-8")) | {release: files}
    _RECORD.write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    from reportgen.version import __version__

    add_release(__version__, OURS)
