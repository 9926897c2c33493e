"""A .csv is an input like any other when it is named, and is passed over in a folder."""

import json

import openpyxl

from tests.build import pages, reports, run, save, site
from tests.processes import started, wait_for

CSV = "ID;Event;Rate per year;Loss\r\nLEAK;Flange leak;0,1;1000\r\nFIRE;Pool fire;0,02;50000\r\n"


def test_a_named_csv_is_reported_on_compared_with_its_past_and_verified(tmp_path):
    save(tmp_path / "site.csv", CSV.encode())
    assert run(tmp_path, "run", "site.csv", "--date", "2026-01-05", "--formats", "json").returncode == 0
    changed = save(tmp_path / "site.csv", CSV.replace("0,02", "0,04").encode())
    assert run(tmp_path, "run", "site.csv", "--date", "2026-02-05").returncode == 0
    folder = tmp_path / "outputs/site/2026-02-05"
    assert (folder / "site.csv").read_bytes() == changed.read_bytes()
    assert json.loads((folder / "results.json").read_text())["cascade"]["total_loss"] == 2100
    assert any("Edited cells" in page and "!C3" in page for page in pages(folder / "site-2026-02-05.pdf"))
    assert run(tmp_path, "verify", folder / "site-2026-02-05.pdf").returncode == 0


def test_a_bad_csv_gets_a_copy_with_its_cell_marked(tmp_path):
    save(tmp_path / "site.csv", CSV.replace("0,02", "often").encode())
    assert run(tmp_path, "run", "site.csv").returncode == 1
    cell = openpyxl.load_workbook(tmp_path / "outputs/site/problems.xlsx").worksheets[1]["C3"]
    assert cell.value == "often"
    assert "not a number" in cell.comment.text


def test_in_a_folder_a_csv_is_named_once_as_skipped_and_the_status_stays(tmp_path):
    save(tmp_path / "inputs/site.xlsx", site())
    save(tmp_path / "inputs/export.csv", b"not, even\0ours")
    for command in (("run", "--formats", "json"), ("check",)):
        done = run(tmp_path, *command, "inputs", "inputs")
        assert (done.returncode, done.stderr.count("export.csv was skipped")) == (0, 1)
    assert [report.split("/")[0] for report in reports(tmp_path)] == ["site"]
    assert "skipped" not in run(tmp_path, "check", "inputs", "inputs/export.csv").stderr


def test_a_watcher_names_a_csv_once(tmp_path):
    log = tmp_path / "log.txt"
    save(tmp_path / "inputs/export.csv", CSV.encode())
    with started(tmp_path, "watch", "--interval", 0.05, "--formats", "json"):
        wait_for(lambda: "skipped" in log.read_text())
        save(tmp_path / "inputs/site.xlsx", site())
        wait_for(lambda: "top root cause" in log.read_text())
    assert log.read_text().count("export.csv") == 1
