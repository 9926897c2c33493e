import io
import runpy
import zipfile
from pathlib import Path
from xml.etree.ElementTree import canonicalize

import openpyxl
import pytest

from reportgen.workbook.writing.template import template
from tests.build import EVENTS, LINKS, RATES, analyse, load


def filled_template():
    workbook = openpyxl.load_workbook(io.BytesIO(template()))
    for name, rows in {"Events": EVENTS, "Links": LINKS}.items():
        for row in rows[1:]:
            workbook[name].append(row)
    workbook.save(content := io.BytesIO())
    return content.getvalue()


def test_the_template_reads_without_a_word_once_filled_in():
    results = analyse(filled_template())
    assert {id_: event.rate for id_, event in results.cascade.events.items()} == pytest.approx(RATES)
    assert results.warnings == results.model.interpretations == ()


def test_the_template_guides_its_user():
    workbook = openpyxl.load_workbook(io.BytesIO(template()))
    assert workbook.sheetnames == ["Start here", "Settings", "Events", "Links"]
    assert "by itself" in workbook["Events"]["D1"].comment.text
    assert workbook["Events"].freeze_panes == "A2"
    assert workbook["Events"].column_dimensions["A"].number_format == "@"
    checks = {str(check.sqref)[0]: check for check in workbook["Links"].data_validations.dataValidation}
    assert checks["A"].formula1.startswith("Events!$A$2")
    assert (checks["C"].formula1, checks["C"].formula2) == ("0", "1")


def unpacked(content):
    """Compression differs between machines, and lxml spells the XML otherwise. Its content does not differ."""
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return content.replace(b"\r\n", b"\n")
    with zipfile.ZipFile(io.BytesIO(content)) as package:
        return {name: canonicalize(package.read(name), rewrite_prefixes=True) for name in package.namelist()}


def test_the_generated_files_are_up_to_date():
    generate = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "generate.py"))
    stale = [
        path.name for path, new in generate["generated_files"]().items() if unpacked(path.read_bytes()) != unpacked(new)
    ]
    assert not stale, "run: make generated"


def headers(content):
    return {page.title: [cell.value for cell in page[1]] for page in openpyxl.load_workbook(io.BytesIO(content))}


def test_each_part_adds_its_own_columns():
    everyday = headers(template())
    by_part = {part: headers(template([part])) for part in ("people", "alternatives", "criteria")}

    def added(part, sheet):
        return [header for header in by_part[part][sheet] if header not in everyday.get(sheet, ())]

    assert added("people", "Events") == ["Fatalities", "Injuries"]
    assert added("alternatives", "Links") == ["Alternatives", "Condition"]
    assert set(added("people", "Criteria")) - set(added("criteria", "Criteria")) == {"Fatalities from"}
    assert set(added("criteria", "Criteria")) - set(added("people", "Criteria")) == {"Dimension", "Applies to"}


def test_a_dimensions_column_stands_with_the_harm_and_offers_the_classes():
    events = [{"ID": "A", "Notes": "n", "Severity (Environment)": "Local", "Rate per year": 1}]
    content = template(content={"Events": events, "Criteria": [{"Dimension": "Environment", "Severity": "Local"}]})
    assert headers(content)["Events"][4:7] == ["Loss", "Severity (Environment)", "Owner"]
    checks = openpyxl.load_workbook(io.BytesIO(content))["Events"].data_validations.dataValidation
    assert next(check for check in checks if str(check.sqref)[0] == "F").formula1.startswith("Criteria!$B$2")
    assert load(content).cascade.events[0].severities == (("Environment", "Local"),)
