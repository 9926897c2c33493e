"""Whole reports on the largest workbooks allowed, beside the default --time-limit and --memory-limit."""

import tempfile
from pathlib import Path

from benchmarks.cascades import tell_yardstick, yardstick
from benchmarks.measure import REPORTGEN, Run, judged, measure
from benchmarks.sites import EVENTS, INCIDENTS, LINKS, write_largest_site, write_longest_log
from reportgen.cli.options import DEFAULT_MEGABYTES, DEFAULT_SECONDS

WORKBOOKS = {
    f"{EVENTS:,} events and {LINKS:,} links": write_largest_site,
    f"{INCIDENTS:,} incidents": write_longest_log,
}
_GRACE_SECONDS = 60  # so that `run` is stopped by its own limit, and not by ours


def _in_words(ours: Run, peer: Run) -> str:
    time = f"{ours.seconds:.0f} s of the {DEFAULT_SECONDS} allowed"
    memory = f"{ours.megabytes:.0f} MB of the {DEFAULT_MEGABYTES} allowed"
    if not ours.finished:
        return f"made no report, after {time} and at {memory}; not met"
    ratio = f"ratio {ours.seconds / peer.seconds:.1f}" if peer.finished else "no ratio"
    most_used = max(ours.seconds / DEFAULT_SECONDS, ours.megabytes / DEFAULT_MEGABYTES)
    return f"{time}, {ratio}; {memory}; {judged(most_used, 1)}"


def main(data: Path) -> None:
    tell_yardstick(data)
    for name, write in WORKBOOKS.items():
        with tempfile.TemporaryDirectory() as folder:
            command = (*REPORTGEN, "run", write(Path(folder, "site.xlsx")), "--out", Path(folder, "outputs"))
            ours = measure(*command, seconds=DEFAULT_SECONDS + _GRACE_SECONDS, together=True)
        print(f"run, {name}: {_in_words(ours, yardstick(data))}", flush=True)
