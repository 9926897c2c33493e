import re
import shlex
from pathlib import Path

import openpyxl

from tests.build import run, text_of

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def type_in(path, sheet, table):
    workbook = openpyxl.load_workbook(path)
    headers, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines())
    columns = {cell.value: cell.column for cell in workbook[sheet][1]}
    for number, row in enumerate(rows, 2):
        for header, text in zip(headers, row, strict=True):
            workbook[sheet].cell(number, columns[header], text or None)
    workbook.save(path)


def test_the_tutorial_gives_the_figures_that_it_promises(tmp_path):
    tutorial = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    new, report = (shlex.split(line) for line in re.findall(r"^reportgen (.*)", tutorial, re.MULTILINE))
    tables = dict(re.findall(r"^On \*\*(\w+)\*\*[^|]*\n\n((?:\|.*\n)+)", tutorial, re.MULTILINE))
    run(tmp_path, *new, check=True)
    for sheets, promises in (
        (("Events", "Links"), ["Forklift hits a pipe is the top root cause", "27,000"]),
        (
            ("Criteria", "Barriers"),
            ["Stock thaws is intolerable", "no longer intolerable", "23,400", "Barriers, row 2"],
        ),
    ):
        for sheet in sheets:
            type_in(tmp_path / new[1], sheet, tables[sheet])
        page = run(tmp_path, *report, "--formats", "html", check=True).stdout.split()[0]
        text = text_of((tmp_path / page).read_text(encoding="utf-8"))
        assert [promise for promise in promises if promise not in text] == []


def test_every_link_in_the_manual_leads_somewhere():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / file if file else page
            assert target.exists(), f"{page.name}: {file}"
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE) if anchor else [""]
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings], f"{page.name}: {anchor}"
