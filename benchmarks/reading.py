"""Reading the longest Links sheet allowed, beside release 0.1.0, which looked at no cell's format or surroundings."""

import random
import subprocess
import tempfile
from pathlib import Path

import openpyxl

from benchmarks.measure import PYTHON, compare, measure

RELEASE = "b5371b7"  # 0.1.0
EVENTS, LINKS = 5_000, 50_000
REPEATS = 5
_PROJECT = Path(__file__).parent.parent
_READ = """
import sys
sys.path.insert(0, sys.argv[1])
import reportgen
assert reportgen.__file__.startswith(sys.argv[1])
assert len(reportgen.load(sys.argv[2]).cascade.links) == int(sys.argv[3])
"""


def _write_site(path: Path) -> None:
    chance = random.Random(1)
    workbook = openpyxl.Workbook(write_only=True)
    events, links = workbook.create_sheet("Events"), workbook.create_sheet("Links")
    events.append(["ID", "Process", "Event", "Rate per year", "Loss"])
    links.append(["Cause", "Effect", "Probability"])
    for n in range(EVENTS):
        events.append(
            [f"E{n}", f"Area {n // 10}", f"Event {n}", chance.randint(1, 999) / 1e4, chance.randint(1, 10**6)]
        )
        for step in range(1, LINKS // EVENTS + 1):
            links.append([f"E{n}", f"E{(n + step) % EVENTS}", chance.randint(1, 99) / 1e3])
    workbook.save(path)


def _unpack(folder: Path, revision: str) -> None:
    archive = subprocess.run(["git", "archive", revision], cwd=_PROJECT, stdout=subprocess.PIPE, check=True)
    folder.mkdir()
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)


def main(_: Path) -> None:
    with tempfile.TemporaryDirectory() as name:
        site, release = Path(name) / "links.xlsx", Path(name) / "release"
        _write_site(site)
        _unpack(release, RELEASE)
        trees = (_PROJECT.resolve(), release)
        # In turns, so that a busy spell slows both.
        rounds = [[measure(PYTHON, "-c", _READ, tree, site, LINKS) for tree in trees] for _ in range(REPEATS)]
        ours, theirs = (min(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True))
        compare(f"reading {LINKS:,} links", ours, "release 0.1.0", theirs, 1.3)
