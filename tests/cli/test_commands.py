import json
import os
import subprocess
import sys

import pytest

import reportgen
from tests.build import one_event, reports, run, run_afresh, save, site

QUICK = ("--formats", "json", "--date", "2026-03-02")


def test_new_then_run_gives_the_folder_of_the_manual(tmp_path):
    assert run(tmp_path, "new", "inputs/port.xlsx", "--example", "port").returncode == 0
    done = run_afresh(tmp_path, "run", "--date", "2026-12-01")
    folder = tmp_path / "outputs" / "port" / "2026-12-01"
    assert done.returncode == 0
    assert "port-2026-12-01.pdf  (top root cause: Truck accident)" in done.stdout
    assert {path.name for path in folder.iterdir()} == {
        *("port-2026-12-01.pdf", "port-2026-12-01.html", "port-2026-12-01-results.xlsx", "results.json", "port.xlsx")
    }
    assert (folder / "port.xlsx").read_bytes() == (tmp_path / "inputs" / "port.xlsx").read_bytes()
    assert run(tmp_path, "analyse", "inputs/port.xlsx").stdout == (folder / "results.json").read_text()


def test_new_never_overwrites(tmp_path):
    save(tmp_path / "mine.xlsx", b"mine")
    assert run(tmp_path, "new", "mine.xlsx").returncode == 2
    assert (tmp_path / "mine.xlsx").read_bytes() == b"mine"


def test_a_repeat_writes_nothing_and_a_change_gets_its_own_folder(tmp_path):
    first = site()
    save(tmp_path / "inputs/a.xlsx", first)
    run(tmp_path, "run", *QUICK)
    assert "nothing was written" in run(tmp_path, "run", *QUICK).stderr
    for content in (site({"Links!C2": 0.3}), first):
        save(tmp_path / "inputs/a.xlsx", content)
        run(tmp_path, "run", *QUICK)
    run(tmp_path, "run", *QUICK, "--set", "max steps=1")
    days = ["2026-03-02", "2026-03-02-2", "2026-03-02-3", "what-if/2026-03-02"]
    assert reports(tmp_path) == [f"a/{day}" for day in days]
    what_if = json.loads((tmp_path / "outputs/a/what-if/2026-03-02/results.json").read_text())
    assert what_if["source"]["overrides"] == {"Max steps": "1"}


def test_one_bad_workbook_does_not_stop_the_rest(tmp_path):
    save(tmp_path / "inputs/bad.xlsx", site({"Links!C2": 25}))
    save(tmp_path / "inputs/good.xlsx", site())
    done = run(tmp_path, "run", *QUICK)
    assert done.returncode == 1
    assert "Links!C2" in done.stderr
    assert reports(tmp_path) == ["good/2026-03-02"]


def test_of_one_report_id_the_newest_is_used_and_a_shared_stem_is_refused(tmp_path):
    for name, age in (("Port Nov.xlsx", 1000), ("Port Dec.xlsx", 2000)):
        os.utime(save(tmp_path / "a" / name, site(Settings={"Report ID": "port"})), (age, age))
    save(tmp_path / "a/site.xlsx", site())
    save(tmp_path / "b/site.xlsx", site())
    done = run(tmp_path, "run", "a", "b", *QUICK)
    assert done.returncode == 1
    assert "Port Nov.xlsx is superseded" in done.stderr
    assert done.stderr.count("[shared-name]") == 2
    assert reports(tmp_path) == ["port/2026-03-02"]
    assert (tmp_path / "outputs/port/2026-03-02/Port Dec.xlsx").exists()


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ("check good.xlsx", 0),
        ("check good.xlsx bad.xlsx", 1),
        ("analyse missing.xlsx", 1),
        ("analyse good.xlsx --set method=best", 2),
        ("run good.xlsx --formats doc", 2),
        ("run", 2),
        ("run good.xlsx --formats json --out good.xlsx/below", 3),
    ],
)
def test_exit_statuses_come_without_tracebacks(tmp_path, arguments, status):
    save(tmp_path / "good.xlsx", site())
    save(tmp_path / "bad.xlsx", b"not a workbook")
    done = run(tmp_path, *arguments.split())
    assert (done.returncode, done.stdout) == (status, "")
    assert done.stderr
    assert "Traceback" not in done.stderr


def test_without_pango_the_cure_is_told_and_html_still_works(tmp_path):
    save(tmp_path / "inputs/a.xlsx", one_event())
    save(tmp_path / "broken/weasyprint.py", b"raise OSError('cannot load library libpango')")
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "broken")}
    done = run_afresh(tmp_path, "run", env=environment)
    assert done.returncode == 3
    assert "pango" in done.stderr
    assert "--formats html" in done.stderr
    assert not reports(tmp_path)
    assert run_afresh(tmp_path, "run", "--formats", "html", env=environment).returncode == 0


def test_analysing_loads_no_rendering_library(tmp_path):
    program = "import reportgen, sys; reportgen.analyse(reportgen.load(sys.argv[1])).to_json(); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", program, save(tmp_path / "a.xlsx", site())], capture_output=True, text=True
    )
    assert "oxidd" in done.stdout.split()
    assert not {"weasyprint", "jinja2", "fontTools", "pygraphviz"} & set(done.stdout.split())


def test_every_public_name_exists():
    assert all(getattr(reportgen, name).__doc__ for name in reportgen.__all__)


def test_adding_parts_in_place_is_answered_with_the_command_that_makes_a_copy(tmp_path):
    save(tmp_path / "a.xlsx", site())
    done = run(tmp_path, "new", "a.xlsx", "--with", "people")
    assert done.returncode == 2
    assert 'reportgen new "a-2.xlsx" --from "a.xlsx" --with people' in done.stderr


def test_an_original_that_is_left_beside_its_copy_is_to_be_moved_out(tmp_path):
    save(tmp_path / "inputs/a.xlsx", site())
    told = run(tmp_path, "new", "b.xlsx", "--from", "inputs/a.xlsx", "--with", "people").stderr
    assert "move that file out of its folder" in told
    save(tmp_path / "inputs/b.xlsx", site(Settings={"Report ID": "a"}))
    assert "move it out of the folder instead. [shared-name]" in run(tmp_path, "run", *QUICK).stderr
