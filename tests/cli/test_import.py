"""A register is imported on command, or by being dropped into a folder."""

import json
import shlex
from pathlib import Path

import openpyxl
import pytest
from click.testing import CliRunner

from reportgen.cli.commands import commands
from tests.build import run, save, site
from tests.processes import started, wait_for
from tests.workbook.test_import import PLAIN, register

CSV = b"Hazard,Likelihood,Severity,Colour\nBoiler trips,3,2,red\nRoof leaks,1,4,blue\n"


def test_import_says_what_it_took_and_left_and_never_overwrites(tmp_path):
    arguments = ["import", str(save(tmp_path / "theirs.csv", CSV)), str(tmp_path / "ours.xlsx")]
    done = CliRunner().invoke(commands, arguments)
    assert "B “Likelihood” for Rate per year" in done.stdout
    assert "Left: D “Colour”" in done.stdout
    written = (tmp_path / "ours.xlsx").read_bytes()
    assert CliRunner().invoke(commands, [*arguments, "--column", "process=Colour"]).exit_code == 2
    assert (tmp_path / "ours.xlsx").read_bytes() == written


def test_a_dropped_register_gets_a_workbook_that_is_kept_once_edited(tmp_path):
    theirs, site_folder = save(tmp_path / "inputs/dairy.xlsx", register(PLAIN).content), tmp_path / "outputs/dairy"
    assert run(tmp_path, "run", "--formats", "json").returncode == 1
    assert "dairy-imported.xlsx" in (site_folder / "problems.txt").read_text(encoding="utf-8")
    assert 'href="dairy/dairy-imported.xlsx"' in (tmp_path / "outputs/index.html").read_text(encoding="utf-8")
    workbook = openpyxl.load_workbook(site_folder / "dairy-imported.xlsx")
    at = [cell.value for cell in workbook["Scale"][1]].index("Value")
    for row in workbook["Scale"].iter_rows(min_row=2):
        row[at].value = row[at].row
    workbook.save(site_folder / "dairy-imported.xlsx")
    edited = (site_folder / "dairy-imported.xlsx").read_bytes()
    save(theirs, register([*PLAIN, ["Yard floods", 2, 2]]).content)
    run(tmp_path, "run", "--formats", "json")
    assert "dairy-imported-2.xlsx" in (site_folder / "problems.txt").read_text(encoding="utf-8")
    save(theirs, edited)
    assert run(tmp_path, "run", "--formats", "json").returncode == 0
    assert [(file.name, file.read_bytes()) for file in site_folder.glob("*.*")] == [("dairy-imported.xlsx", edited)]


def test_a_csv_register_in_a_folder_is_imported_and_the_status_stays(tmp_path):
    save(tmp_path / "inputs/dairy.csv", CSV)
    save(tmp_path / "inputs/prices.csv", b"Item,Price\nMilk,2\n")
    assert run(tmp_path, "run", "--formats", "json").returncode == 0
    written = sorted(file.relative_to(tmp_path / "outputs").as_posix() for file in tmp_path.glob("outputs/[!.]*/*"))
    assert written == ["dairy/dairy-imported.xlsx", "dairy/problems.txt"]


def test_a_watcher_imports_a_csv_register(tmp_path):
    save(tmp_path / "inputs/dairy.csv", CSV)
    with started(tmp_path, "watch", "--interval", 0.05, "--formats", "json"):
        wait_for(lambda: "looks like a risk register" in (tmp_path / "log.txt").read_text())
    assert (tmp_path / "outputs/dairy/dairy-imported.xlsx").is_file()


def test_a_run_gives_a_register_one_cure_and_says_where_its_import_is(tmp_path):
    save(tmp_path / "inputs/dairy.xlsx", register(PLAIN).content)
    told = run(tmp_path, "run", "--formats", "json").stderr
    assert "[is-a-register]" in told
    assert "Importing it mends this. [no-model]" in told
    assert "reportgen new" not in told
    assert str(Path("outputs/dairy/problems.txt")) in told
    assert "was imported" not in run(tmp_path, "run", "--formats", "json", "--set", "Title=Trial").stderr


@pytest.mark.parametrize("name", ["our risks.xlsx", "our risks.csv"])
def test_check_gives_the_command_that_imports_a_register(tmp_path, name):
    save(tmp_path / name, CSV if name.endswith(".csv") else register(PLAIN).content)
    done = run(tmp_path, "check", "--json", name)
    problems = json.loads(done.stdout)["files"][0]["problems"]
    assert done.returncode == 1
    assert [problem["code"] for problem in problems] == ["no-model", "is-a-register"]
    assert [file.name for file in tmp_path.iterdir()] == [name]
    command = problems[1]["message"].partition("Import it: reportgen ")[2]
    assert run(tmp_path, *shlex.split(command)).returncode == 0


def test_check_suggests_no_import_of_what_is_no_register(tmp_path):
    save(tmp_path / "prices.csv", b"Item,Price\nMilk,2\n")
    told = run(tmp_path, "check", "prices.csv").stderr
    assert "[no-model]" in told
    assert "import" not in told.lower()


def test_importing_one_of_our_workbooks_says_that_there_is_no_need(tmp_path):
    save(tmp_path / "ours.xlsx", site())
    done = run(tmp_path, "import", "ours.xlsx", "again.xlsx")
    assert done.returncode == 1
    assert "needs no import" in done.stderr
    assert "[no-register]" in done.stderr
