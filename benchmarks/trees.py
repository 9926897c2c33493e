"""Probability and importance on the Aralia trees, beside SCRAM."""

import os
from pathlib import Path

from benchmarks.measure import REPORTGEN, Run, compare, measure, together

PATIENCE = 60


def main(data: Path) -> None:
    files = [file for file in sorted((data / "public" / "aralia").glob("*.xml")) if file.stem != "nus9601"]
    # SCRAM always finds cut sets. Limiting them to one event spares it nearly all of that work.
    options = ("--bdd", "--probability", "true", "--importance", "true", "-l", 1, "-o", os.devnull)
    theirs = {file: measure("scram", *options, file, seconds=PATIENCE, gigabytes=8) for file in files}
    hardest = sorted(files, key=lambda file: -theirs[file].seconds)[:10]
    ours = {file: measure(*REPORTGEN, "analyse", file, "--set", "cut sets=0") for file in hardest}
    stopped = [file for file in hardest if not theirs[file].finished]
    counted = [Run(theirs[file].seconds, theirs[file].megabytes, "", finished=True) for file in hardest]
    peer = f"SCRAM (unfinished, at the time that it was stopped: {', '.join(file.stem for file in stopped) or 'none'})"
    compare("The ten trees that take SCRAM longest", together(ours.values()), peer, together(counted), 1)
    both = [file for file in hardest if file not in stopped]
    if stopped:
        compare(
            "Those of them that it finishes",
            together(ours[f] for f in both),
            "SCRAM",
            together(theirs[f] for f in both),
            1,
        )
