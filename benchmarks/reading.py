"""Reading the longest Links sheet allowed, beside release 0.1.0, which looked at no cell's format or surroundings."""

import subprocess
import tempfile
from pathlib import Path

from benchmarks.measure import PYTHON, compare, measure
from benchmarks.sites import LINKS, write_largest_site

RELEASE = "b5371b7"  # 0.1.0
REPEATS = 5
_PROJECT = Path(__file__).parent.parent
_READ = """
import sys
sys.path.insert(0, sys.argv[1])
import reportgen
assert reportgen.__file__.startswith(sys.argv[1])
assert len(reportgen.load(sys.argv[2]).cascade.links) == int(sys.argv[3])
"""


def _unpack(folder: Path, revision: str) -> None:
    archive = subprocess.run(["git", "archive", revision], cwd=_PROJECT, stdout=subprocess.PIPE, check=True)
    folder.mkdir()
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)


def main(_: Path) -> None:
    with tempfile.TemporaryDirectory() as name:
        site, release = Path(name) / "links.xlsx", Path(name) / "release"
        write_largest_site(site)
        _unpack(release, RELEASE)
        trees = (_PROJECT.resolve(), release)
        # In turns, so that a busy spell slows both.
        rounds = [[measure(PYTHON, "-c", _READ, tree, site, LINKS) for tree in trees] for _ in range(REPEATS)]
        ours, theirs = (min(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True))
        compare(f"reading {LINKS:,} links", ours, "release 0.1.0", theirs, 1.3)
