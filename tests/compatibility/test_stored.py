"""What earlier versions wrote still opens, gives the same figures, and serves as history."""

import datetime
import json
import shutil
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest

import reportgen
from reportgen.analysis.corrections import corrections_since
from reportgen.analysis.tree.circuit import circuit_of
from reportgen.archive.verification.checks import verify
from reportgen.archive.verification.figures import Comparison
from reportgen.report.theme import Theme
from tests.build import text_of

HERE = Path(__file__).parent
REPORTS = sorted(path.parent for path in HERE.glob("*/*/*/results.json"))
OIL_TERMINAL = HERE / "0.1.0" / "oil-terminal" / "2026-12-19"
STRENGTHS = HERE / "0.1.0" / "strengths" / "2026-12-19"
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


def moved(document, results):
    """The figures that differ: exact ones by more than rounding, and sampled ones by more than their bounds allow."""
    return [own.path for own in Comparison(document, results.to_dict()).differences]


def test_every_kind_of_model_is_stored():
    kinds = {path for folder in REPORTS for path, _ in leaves(stored(folder)[0])}
    for part in ("/cascade/barriers", "/cascade/variants", "/cascade/exact", "/tree/cut_sets", "/network/scenarios"):
        assert any(path.startswith(part) for path in kinds)


@pytest.mark.parametrize("folder", REPORTS, ids=named)
def test_a_stored_workbook_gives_the_same_figures_under_the_same_names(folder):
    document, workbook = stored(folder)
    model = reportgen.load(workbook)
    corrections = corrections_since(document["source"]["version"], model)
    for path in moved(document, reportgen.analyse(model)):
        assert any(correction.may_change(path) for correction in corrections), path


def test_only_the_stored_sites_with_a_log_or_with_strengths_are_corrected():
    corrected = [named(folder) for folder in REPORTS if corrections_since("0.1.0", reportgen.load(stored(folder)[1]))]
    assert corrected == [named(OIL_TERMINAL), named(STRENGTHS)]
    [exact_savings] = corrections_since("0.1.0", reportgen.load(stored(STRENGTHS)[1]))
    assert exact_savings.may_change("cascade.halvings[0].loss_avoided")
    assert not exact_savings.may_change("cascade.events.X.rate")
    model = reportgen.load(stored(OIL_TERMINAL)[1])
    assert corrections_since("0.2.0", model) == corrections_since("0.10.0", model) == []
    compared = replace(model, settings=replace(model.settings, incident_log="compare"))
    [correction, in_trees, in_rates] = corrections_since("0.1.0", compared)
    assert in_trees.may_change("tree.events.X.probability")
    assert not in_trees.may_change("tree.cut_sets.X.count")
    assert not in_trees.may_change("cascade.events.SEA.rate")
    assert in_rates.may_change("cascade.events.SEA.rate")
    assert correction.may_change("cascade.incident_log.comparisons[3].tries")
    assert not correction.may_change("cascade.events.SEA.rate")


def never_ageing(tree, mission_years):
    return replace(circuit_of(tree, mission_years), tested={})


def test_given_its_stored_revisions_and_no_ageing_the_oil_terminal_gives_every_stored_figure(monkeypatch):
    document, workbook = stored(OIL_TERMINAL)
    rows = document["cascade"]["incident_log"]["comparisons"]
    revised = {(row["cause"], row["effect"]): row["revised"] for row in rows if row["revised"] is not None}
    model = reportgen.load(workbook)
    events = tuple(replace(e, rate=revised.get((None, e.id), e.rate)) for e in model.cascade.events)
    links = tuple(replace(k, probability=revised.get((k.cause, k.effect), k.probability)) for k in model.cascade.links)
    as_then = replace(model.cascade, events=events, links=links)
    monkeypatch.setattr("reportgen.analysis.decisions.protected.revised_by", lambda *_: as_then)
    monkeypatch.setattr("reportgen.analysis.decisions.protection.circuit_of", never_ageing)
    monkeypatch.setattr("reportgen.analysis.tree.questions.circuit_of", never_ageing)
    for number, row in enumerate(rows):
        if row["revised"] is not None and row["observed"] < row["expected"]:  # the only ones that are corrected
            entered, seen, exposure = row["entered"], row["observed"], row["tries"] or 4
            weight = max(10 if row["cause"] else 5, 0.5 / entered)
            rows[number] = row | {"revised": (weight * entered + seen) / (weight + exposure)}
    assert moved(document, reportgen.analyse(model)) == []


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
    corrections = corrections_since(stored(folder)[0]["source"]["version"], results.model)
    is_corrected = any(correction.may_change("cascade.events.X.rate") for correction in corrections)
    assert ("No rate, probability or loss has moved" in text) is not is_corrected


@pytest.mark.parametrize("pdf", sorted(HERE.glob("*/*/*/*.pdf")), ids=named)
def test_a_stored_pdf_verifies_in_a_later_version(pdf):
    verdict = verify(pdf.read_bytes(), None, Theme())
    assert (verdict.faults, verdict.doubts, verdict.corrected) == ([], [], [])
    assert verdict.checked[0].startswith("The figures in results.json agree")
