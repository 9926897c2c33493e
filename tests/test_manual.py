import json
import re
import shlex
from pathlib import Path

import openpyxl

import reportgen
from tests.build import run, text_of

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


FROM_THE_TEMPLATE, FROM_A_REGISTER = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8").split("## From a register")


def steps_of(tutorial):
    commands = [shlex.split(line) for line in re.findall(r"^reportgen (.*)", tutorial, re.MULTILINE)]
    return commands, dict(re.findall(r"^On \*\*(\w+)\*\*[^|]*\n\n((?:\|.*\n)+)", tutorial, re.MULTILINE))


def cells_of(table):
    headers, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines())
    return [headers, *rows]


def type_in(path, sheet, table):
    workbook = openpyxl.load_workbook(path)
    headers, *rows = cells_of(table)
    columns = {cell.value: cell.column for cell in workbook[sheet][1]}
    for number, row in enumerate(rows, 2):
        for header, text in zip(headers, row, strict=True):
            workbook[sheet].cell(number, columns[header], text or None)
    workbook.save(path)


def test_the_tutorial_gives_the_figures_that_it_promises(tmp_path):
    (new, report), tables = steps_of(FROM_THE_TEMPLATE)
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


def test_the_tutorials_register_gives_the_figures_that_it_promises(tmp_path):
    (import_, report), tables = steps_of(FROM_A_REGISTER)
    theirs = openpyxl.Workbook()
    for row in cells_of(re.search(r"(?:\|.*\n)+", FROM_A_REGISTER)[0]):
        theirs.active.append(row)
    theirs.save(tmp_path / import_[1])
    run(tmp_path, *import_, check=True)
    scale = openpyxl.load_workbook(tmp_path / import_[2])["Scale"]
    columns = {header: list(map(str, cells)) for header, *cells in scale.iter_cols(values_only=True)}
    assert list(zip(columns["For"], columns["Word"], strict=True)) == [(*r[:2],) for r in cells_of(tables["Scale"])[1:]]
    for sheet, aisles in (("Scale", 1000), ("Links", 7000)):
        type_in(tmp_path / import_[2], sheet, tables[sheet])
        results = reportgen.analyse(reportgen.load(tmp_path / report[1]))
        assert results.summary()["top_root_causes"] == ["Compressor wear"]
        causes = json.loads(results.to_json())["site"]["root_causes"]
        assert [round(causes[name]["loss_caused"]) for name in ("Compressor wear", "Narrow aisles")] == [8000, aisles]


def test_every_link_in_the_manual_leads_somewhere():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / file if file else page
            assert target.exists(), f"{page.name}: {file}"
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE) if anchor else [""]
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings], f"{page.name}: {anchor}"
