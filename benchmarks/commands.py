"""What a user waits for: starting up, one whole report, and a folder of them."""

import shutil
import tempfile
from pathlib import Path

from benchmarks.measure import PYTHON, REPORTGEN, Run, compare, measure

REPEATS = 3


def _run(scratch: Path, *arguments: object, repeats: int = REPEATS) -> Run:
    """Each time into a new folder, since a report that exists is not made again."""
    runs = [measure(*REPORTGEN, "run", *arguments, "--out", tempfile.mkdtemp(dir=scratch)) for _ in range(repeats)]
    return min(runs, key=lambda run: run.seconds)


def main(data: Path) -> None:
    port = Path(__file__).parent.parent / "inputs" / "port.xlsx"
    openpyxl = measure(PYTHON, "-c", "import openpyxl", repeats=7)
    compare("--help", measure(*REPORTGEN, "--help", repeats=7), "importing openpyxl", openpyxl, 2)
    compare("check, the port", measure(*REPORTGEN, "check", port, repeats=7), "importing openpyxl", openpyxl, 2)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        ours = _run(scratch, data / "cases" / "scale-site-60.xlsx")
        page = next(scratch.rglob("scale-site-60-*.html"))
        alone = measure(PYTHON, "-m", "weasyprint", page, scratch / "alone.pdf", repeats=REPEATS)
        compare("run, 60 events", ours, "WeasyPrint alone on its HTML", alone, 1.4)
        (folder := scratch / "inputs").mkdir()
        for number in range(20):
            shutil.copy(port, folder / f"port-{number}.xlsx")
        two, one = (_run(scratch, folder, "--jobs", jobs, repeats=1) for jobs in (2, 1))
        compare("run, 20 workbooks with two jobs", two, "with one", one, 1 / 1.7)
