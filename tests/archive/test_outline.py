"""The history and the index leave a results.json's figures by event unread."""

import json
from pathlib import Path

import pytest

import reportgen
from reportgen.archive.folders import stored_reports
from reportgen.archive.outline import outline_of
from tests.build import DAY, LINKS, analyse, site


@pytest.mark.parametrize(("method", "unread"), [("exact", ["events"]), ("published", ["events", "exact"])])
def test_an_outline_is_the_whole_document_but_for_the_cascades_events(method, unread):
    two_ways = [*LINKS, ["H", "T", 0.9], ["P", "S", 0.9]]  # which the published method counts twice
    results = analyse(site({"Events!C2": 'Leak\n    }\n  "site": {\n'}, Links=two_ways), method=method)
    whole = results.to_dict()
    assert all(whole["cascade"][name] for name in unread)
    whole["cascade"] |= dict.fromkeys(unread)
    assert outline_of(results.to_json().encode()) == whole


@pytest.mark.parametrize("indent", [None, 1, 4])
def test_a_file_that_another_program_laid_out_is_read_whole(indent):
    whole = analyse(site()).to_dict()
    assert outline_of(json.dumps(whole, indent=indent).encode()) == whole


def test_a_file_of_the_first_release_is_read_whole():
    file = next((Path(__file__).parents[1] / "compatibility/0.1.0/port").glob("*/results.json"))
    assert outline_of(file.read_bytes()) == json.loads(file.read_bytes())


def test_a_file_that_is_cut_short_among_its_events_is_spoilt():
    text = analyse(site()).to_json().encode()
    with pytest.raises(json.JSONDecodeError):
        outline_of(text[: text.index(b'"rate_by_step"')])


def test_a_stored_report_holds_its_outline_and_can_give_the_rest(tmp_path):
    results = analyse(site())
    (report,) = stored_reports(reportgen.write_report(results, tmp_path, date=DAY, formats=()).parent)
    assert report.whole_document() == results.to_dict()
    assert report.document["cascade"]["events"] is None
