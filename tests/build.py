"""Workbooks in a few lines, and ways to read back what the product makes of them."""

import datetime
import io
import os
import re
import shutil
import subprocess
import sys
import zipfile
from html import unescape

import openpyxl
import pypdfium2
import pytest

import reportgen
from reportgen.model.site import Source
from reportgen.reading import read_model
from reportgen.report.contents import Report
from reportgen.report.html import render_html
from tests.forked import CAN_FORK, run_forked

DAY = datetime.date(2026, 3, 2)
COMMAND = [sys.executable, "-m", "reportgen"]
EVENTS = [
    ["ID", "Process", "Event", "Rate per year"],
    ["H", "Berth", "Hose leak", 0.5],
    ["P", "Berth", "Pool fire", 0.02],
    ["T", "Tank farm", "Tank fire", 0.001],
    ["S", "Tank farm", "Store fire", None],
]
LINKS = [["Cause", "Effect", "Probability"], ["H", "P", 0.25], ["P", "T", 0.1], ["T", "P", 0.5], ["T", "S", 0.4]]
# By hand: P = 0.02 + 0.5·0.25 + 0.001·0.5; T = 0.001 + (0.02 + 0.125)·0.1; S = 0.4·T.
RATES = {"H": 0.5, "P": 0.1455, "T": 0.0155, "S": 0.0062}


def needs(program):
    """Skips a test on a machine without the program, except in CI, which installs it."""
    return pytest.mark.skipif(not shutil.which(program) and not os.environ.get("CI"), reason=f"needs {program}")


def book(edit=None, **sheets):
    """The bytes of a workbook with these sheets, each a list of rows. `edit` may then change the openpyxl object."""
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in [["Setting", "Value"], *rows.items()] if isinstance(rows, dict) else rows:
            sheet.append(row)
    if edit:
        edit(workbook)
    workbook.save(content := io.BytesIO())
    return content.getvalue()


def site(cells=None, edit=None, **sheets):
    """The small standard site, with other sheets, or with cells changed: {"Links!C2": 25}."""

    def change(workbook):
        for place, value in (cells or {}).items():
            sheet, cell = place.split("!")
            workbook[sheet][cell] = value
        if edit:
            edit(workbook)

    return book(change, **({"Events": EVENTS, "Links": LINKS} | sheets))


def one_event(name="Flood", **settings):
    """The site whose report is quickest to print, for a test that needs a PDF and does not mind what it says."""
    return book(Events=[["ID", "Event", "Rate per year"], ["F", name, 0.25]], Settings=settings)


def load(content, **overrides):
    return read_model(Source("site.xlsx", content), {name.replace("_", " "): str(v) for name, v in overrides.items()})


def analyse(content, **overrides):
    return reportgen.analyse(load(content, **overrides))


def rates(content):
    return {id_: event.rate for id_, event in analyse(content).cascade.events.items()}


def problems(content):
    """What a workbook is refused for, by place."""
    with pytest.raises(reportgen.InvalidInput) as refusal:
        analyse(content)
    return {str(problem.place): problem for problem in refusal.value.problems}


def codes(content):
    return {place: problem.code for place, problem in problems(content).items()}


def warnings(content):
    return {str(warning.place): warning.code for warning in analyse(content).warnings}


def html(content, **overrides):
    return render_html(Report(analyse(content, **overrides), DAY))


def save(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path


def run(folder, *arguments, **options):
    """A command, in a process of its own. With any option but `env` and `check`, that is a new Python."""
    if CAN_FORK and options.keys() <= {"env", "check"}:
        return run_forked(folder, [str(argument) for argument in arguments], 300, **options)
    return run_afresh(folder, *arguments, **options)


def run_afresh(folder, *arguments, **options):
    """In a new Python, as a user starts it: for what depends on how Python starts, or on what is imported."""
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", timeout=300, **options)


def lines_of(pdf):
    """The lines of each page, as the library behind Chrome's viewer reads them."""
    with pypdfium2.PdfDocument(pdf) as document:
        texts = [page.get_textpage().get_text_range() for page in document]
    return [[" ".join(line.split()) for line in text.splitlines()] for text in texts]


def pages(pdf):
    """The text of each page, on one line."""
    return [" ".join(filter(None, lines)) for lines in lines_of(pdf)]


def text_of(page):
    """What a reader of the HTML report sees, on one line."""
    return " ".join(unescape(re.sub("<[^>]*>", " ", re.sub("</?b>", "", page.partition("<main>")[2]))).split())


def reports(folder):
    """The report folders under outputs."""
    out = folder / "outputs"
    found = (file.parent.relative_to(out).as_posix() for file in out.rglob("results.json"))
    return sorted(name for name in found if not name.startswith("."))


def rezipped(content, changes):
    """A zipped workbook with some of its XML changed: {part: (pattern, replacement)}."""
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(result := io.BytesIO(), "w") as new:
        for name in old.namelist():
            data, count = re.subn(*changes[name], old.read(name)) if name in changes else (old.read(name), 1)
            assert count, f"nothing to change in {name}"
            new.writestr(name, data, zipfile.ZIP_DEFLATED, compresslevel=1)
    return result.getvalue()
