"""Probability and importance on the Aralia trees, beside SCRAM: with their own probabilities, and with others."""

import compileall
import os
import random
import re
import statistics
from pathlib import Path
from tempfile import TemporaryDirectory

import reportgen
from benchmarks.measure import REPORTGEN, Run, measure

SLOW = 1.0  # seconds; a tree counts if either program takes longer
MEAN_AIM, WORST_AIM = 1, 2
PATIENCE = 20  # seconds for SCRAM. Where it is stopped, the true ratio is lower than the one given.
_BEYOND_BOTH = "nus9601"
# SCRAM always finds cut sets. Limiting them to one event spares it nearly all of that work.
_SCRAM = ("scram", "--bdd", "--probability", "true", "--importance", "true", "-l", 1, "-o", os.devnull)

_Pair = tuple[Run, Run]  # ours, and SCRAM's


def main(data: Path) -> None:
    compileall.compile_dir(Path(reportgen.__file__).parent, quiet=2)  # as installing does
    files = [file for file in sorted((data / "public" / "aralia").glob("*.xml")) if file.stem != _BEYOND_BOTH]
    own = {file.stem: _both(file) for file in files}
    _tell("their own probabilities", own)
    # A tree's shape decides nearly all of its time, so one that is far from slow is not run again.
    near = [file for file in files if _longer(own[file.stem]) > 0.7 * SLOW]
    with TemporaryDirectory() as folder:
        other = {file.stem: _both(_with_other_probabilities(file, Path(folder))) for file in near}
    _tell("other probabilities", other)
    quick = [pair for pair in own.values() if _longer(pair) <= SLOW]
    if quick:
        ours, theirs = (statistics.median(run.seconds for run in runs) for runs in zip(*quick, strict=True))
        print(f"The {len(quick)} quicker trees, by the median: {ours:.2f} s; SCRAM: {theirs:.2f} s", flush=True)


def _both(file: Path) -> _Pair:
    ours = measure(*REPORTGEN, "analyse", file, "--set", "cut sets=0", seconds=90)
    return ours, measure(*_SCRAM, file, seconds=PATIENCE, gigabytes=8)


def _longer(pair: _Pair) -> float:
    return max(run.seconds for run in pair)


def _with_other_probabilities(file: Path, folder: Path) -> Path:
    """Most of the files give every cause 0.01. Here each has its own, from 1e-5 to 0.1."""
    chance = random.Random(file.stem)
    text, changed = re.subn(
        r'<float value="[^"]*"', lambda _: f'<float value="{10 ** chance.uniform(-5, -1):.3e}"', file.read_text()
    )
    if not changed:
        raise ValueError(f"{file.name} has no probability to change.")
    copy = folder / file.name
    copy.write_text(text)
    return copy


def _tell(what: str, pairs: dict[str, _Pair]) -> None:
    failed = [
        name
        for name, (ours, theirs) in pairs.items()
        if not (ours.finished and (theirs.finished or theirs.seconds >= PATIENCE))
    ]
    ratios = {name: pair[0].seconds / pair[1].seconds for name, pair in pairs.items() if _longer(pair) > SLOW}
    print(f"Aralia trees that take either program more than {SLOW:g} s, with {what}:")
    for name, ratio in ratios.items():
        ours, theirs = pairs[name]
        print(
            f"  {name}: {ours.seconds:.2f} s, {ours.megabytes:.0f} MB; SCRAM: {theirs.seconds:.2f} s"
            f"{'' if theirs.finished else ' (unfinished)'}, {theirs.megabytes:.0f} MB; ratio {ratio:.2f}"
        )
    if failed:
        print(f"  FAILED: {', '.join(failed)}", flush=True)
    elif ratios:
        mean, worst = statistics.geometric_mean(ratios.values()), max(ratios, key=ratios.__getitem__)
        print(f"  Geometric mean of {len(ratios)}: {_against(mean, MEAN_AIM)}")
        print(f"  The worst, {worst}: {_against(ratios[worst], WORST_AIM)}", flush=True)


def _against(ratio: float, aim: float) -> str:
    return f"ratio {ratio:.2f}, aim {aim:g}, {'met' if ratio <= aim else 'not met'}"
