"""Sites shaped as real ones are, each beside the yardstick: hubs, grids of tanks, full matrices and a bow-tie."""

from pathlib import Path

from benchmarks.cascades import tell_yardstick, yardstick
from benchmarks.measure import REPORTGEN, Run, judged, measure

# In yardsticks.
AIMS = {
    "shape-hubs-80": 1,
    "shape-matrix-30": 1,
    "shape-tank-farm-36": 2,
    "shape-tank-farm-100": 2,
    "savings-bow-tie": 2,
    "shape-matrix-90": 6,
    "shape-tangle-500": 6,
}
AIM_MEGABYTES = 1000
MOST_SECONDS = 600


def _in_words(ours: Run, peer: Run, aim: float) -> str:
    if not ours.finished:
        ending = f"did not end within {MOST_SECONDS} s" if ours.seconds >= MOST_SECONDS else "FAILED"
        return f"{ending}, at {ours.megabytes:.0f} MB; aim {aim}, not met"
    ratio = ours.seconds / peer.seconds
    time = f"ratio {ratio:.2f}, aim {aim}, {judged(ratio, aim)}" if peer.finished else "no ratio"
    memory = f"{ours.megabytes:.0f} MB, aim {AIM_MEGABYTES}, {judged(ours.megabytes, AIM_MEGABYTES)}"
    return f"{ours.seconds:.2f} s, {time}; {memory}"


def main(data: Path) -> None:
    tell_yardstick(data)
    for name, aim in AIMS.items():
        ours = measure(*REPORTGEN, "analyse", data / "cases" / f"{name}.xlsx", seconds=MOST_SECONDS, together=True)
        print(f"analyse, {name}: {_in_words(ours, yardstick(data), aim)}", flush=True)
