"""The stored report folders, each analysed once."""

import json
import re
from functools import cache
from pathlib import Path

import reportgen
from reportgen.archive.verification.differences import FigureComparison

HERE = Path(__file__).parent
REPORTS = sorted(path.parent for path in HERE.glob("*/*/*/results.json"))
SECOND = {name: HERE / "0.2.0" / name / "2026-12-20" for name in ("depot", "yard", "hoist", "ferry", "works")}
THIRD = HERE / "0.3.0" / "depot" / "2027-01-04"


def named(path):
    return path.relative_to(HERE).as_posix()


def stored(folder):
    document = json.loads((folder / "results.json").read_text(encoding="utf-8"))
    return document, folder / document["source"]["file"]


@cache
def analysed(folder):
    return reportgen.analyse(reportgen.load(stored(folder)[1]))


def as_the_third_release_wrote(results):
    document = json.loads(results.to_json())
    document["source"]["version"] = "0.3.0"
    return document


def moved(document, results):
    """The figures that differ: exact ones by more than rounding, and sampled ones by more than their bounds allow."""
    return [own.path for own in FigureComparison(document, results).differences]


def figure_at(path):
    """A figure's two bounds, or an event's counts or shares of one kind, go by one name."""
    of_event = re.match(r"cascade\.events\.[^.]+\.\w+", path)
    return of_event[0] if of_event else re.sub(r"(\[\d+])+$", "", path)


def corrected(folder):
    """The figures of this report that a later release has corrected."""
    listed = HERE / "corrected" / f"{named(folder).replace('/', '_')}.txt"
    return listed.read_text(encoding="utf-8").splitlines() if listed.exists() else []
