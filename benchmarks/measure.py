"""Times whole processes, start-up included, and prints each beside its peer."""

import os
import resource
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass

PYTHON = sys.executable
REPORTGEN = (PYTHON, "-m", "reportgen")


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float  # the peak of its largest process
    output: str
    finished: bool


def measure(*command: object, seconds: float = 600, gigabytes: float | None = None, repeats: int = 1) -> Run:
    """The quickest of so many runs. One that passes a cap is ended, and counts as unfinished."""
    runs = [_once([*map(str, command)], seconds, gigabytes) for _ in range(repeats)]
    return min(runs, key=lambda run: run.seconds)


def _once(command: list[str], seconds: float, gigabytes: float | None) -> Run:
    def cap() -> None:
        if gigabytes:
            resource.setrlimit(resource.RLIMIT_AS, (int(gigabytes * 2**30),) * 2)

    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=output, stderr=subprocess.DEVNULL, preexec_fn=cap)
        timer = threading.Timer(seconds, process.kill)
        timer.start()
        _, status, usage = os.wait4(process.pid, 0)
        elapsed = time.perf_counter() - start
        timer.cancel()
        output.seek(0)
        return Run(elapsed, usage.ru_maxrss / 1000, output.read(), status == 0)


def compare(what: str, ours: Run, peer: str, theirs: Run, aim: float) -> None:
    ratio = ours.seconds / theirs.seconds
    verdict = "FAILED" if not (ours.finished and theirs.finished) else "met" if ratio <= aim else "not met"
    print(
        f"{what}: {ours.seconds:.2f} s, {ours.megabytes:.0f} MB; {peer}: {theirs.seconds:.2f} s, "
        f"{theirs.megabytes:.0f} MB; ratio {ratio:.2f}, aim {aim:.2g}, {verdict}",
        flush=True,
    )
