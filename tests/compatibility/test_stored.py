"""What earlier versions wrote still opens, gives the same figures, and serves as history."""

import datetime
import json
import shutil
from pathlib import Path

import openpyxl
import pytest

import reportgen
from reportgen.archive.verify import verify
from reportgen.report.theme import Theme
from tests.build import text_of

HERE = Path(__file__).parent
REPORTS = sorted(path.parent for path in HERE.glob("*/*/*/results.json"))
LATER = datetime.date(2100, 1, 1)


def named(path):
    return path.relative_to(HERE).as_posix()


def stored(folder):
    document = json.loads((folder / "results.json").read_text(encoding="utf-8"))
    return document, folder / document["source"]["file"]


def leaves(value, path=""):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, f"{path}/{key}")
    else:
        yield path, value


def test_every_kind_of_model_is_stored():
    kinds = {path for folder in REPORTS for path, _ in leaves(stored(folder)[0])}
    for part in ("/cascade/barriers", "/cascade/variants", "/cascade/exact", "/tree/cut_sets", "/network/scenarios"):
        assert any(path.startswith(part) for path in kinds)


@pytest.mark.parametrize("folder", REPORTS, ids=named)
def test_a_stored_workbook_gives_the_same_figures_under_the_same_names(folder):
    document, workbook = stored(folder)
    then = dict(leaves({model: document[model] for model in ("cascade", "tree", "network") if model in document}))
    now = dict(leaves(reportgen.analyse(reportgen.load(workbook)).to_dict()))
    for path, value in then.items():
        assert now[path] == (pytest.approx(value, rel=1e-5, abs=0) if isinstance(value, float) else value), path


@pytest.mark.parametrize("folder", REPORTS, ids=named)
def test_a_stored_folder_serves_as_history(folder, tmp_path):
    shutil.copytree(folder, tmp_path / "outputs" / folder.parent.name / folder.name)
    workbook = openpyxl.load_workbook(path := stored(folder)[1])
    sheet = workbook["Settings"]
    next(row for row in sheet if row[0].value == "Top causes")[1].value = 4
    workbook.save(edited := tmp_path / path.name)
    results = reportgen.analyse(reportgen.load(edited))
    report = reportgen.write_report(results, tmp_path / "outputs", date=LATER, formats=["html"])
    text = text_of(next(report.glob("*.html")).read_text(encoding="utf-8"))
    assert "1 edit since the report of" in text
    assert "No rate, probability or loss has moved" in text


@pytest.mark.parametrize("pdf", sorted(HERE.glob("*/*/*/*.pdf")), ids=named)
def test_a_stored_pdf_verifies_in_a_later_version(pdf, monkeypatch):
    monkeypatch.setattr("reportgen.archive.verify.__version__", "999")
    verdict = verify(pdf.read_bytes(), None, Theme())
    assert verdict.faults == []
    assert verdict.checked.startswith("The figures in results.json agree")
