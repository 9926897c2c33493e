import os
import shutil
import subprocess
import sys

import pytest

from reportgen.signing.signatures import examine
from tests.build import needs, one_event, reports, run, save
from tests.certificates import PASSPHRASE, holder
from tests.processes import started, wait_for

MAKER = holder("Report server")
SIGN = ("--formats", "pdf", "--sign", "key.p12")
WITH_PASSPHRASE = os.environ | {"REPORTGEN_SIGN_PASSPHRASE": PASSPHRASE}


def prepared(folder):
    save(folder / "inputs/site.xlsx", one_event())
    save(folder / "key.p12", MAKER.p12())
    return folder


@pytest.fixture
def folder(tmp_path):
    return prepared(tmp_path)


@pytest.fixture(scope="module")
def unsigned(tmp_path_factory):
    """A folder with today's report, to be copied."""
    folder = prepared(tmp_path_factory.mktemp("unsigned"))
    run(folder, "run", "--formats", "pdf", check=True)
    return folder


def assert_latest_is_signed(folder):
    (pdf,) = (folder / "outputs" / reports(folder)[-1]).glob("*.pdf")
    examined = examine(pdf.read_bytes(), [MAKER.pem(folder)])
    assert (examined.faults, examined.unchecked, len(examined.signers)) == ([], [], 1)
    assert not any(b"s3cret" in file.read_bytes() for file in (folder / "outputs").rglob("*") if file.is_file())


def test_a_signed_run_does_not_take_the_days_unsigned_report_for_its_own(unsigned, tmp_path):
    folder = shutil.copytree(unsigned, tmp_path / "copy")
    done = run(folder, "run", *SIGN, env=WITH_PASSPHRASE)
    assert (done.returncode, "s3cret" in done.stdout + done.stderr) == (0, False)
    run(folder, "run", *SIGN, env=WITH_PASSPHRASE)
    assert len(reports(folder)) == 2
    assert_latest_is_signed(folder)


def test_a_watcher_signs_though_the_month_has_an_unsigned_report(unsigned, tmp_path):
    folder = shutil.copytree(unsigned, tmp_path / "copy")
    save(folder / "phrase.txt", f"{PASSPHRASE}\r\n".encode())
    with started(folder, "watch", "--interval", 0.05, *SIGN, "--sign-passphrase", "@phrase.txt"):
        wait_for(lambda: len(reports(folder)) == 2)
    assert_latest_is_signed(folder)
    assert b"s3cret" not in (folder / "log.txt").read_bytes()


@pytest.mark.parametrize(
    ("command", "key", "words"),
    [
        (["run"], MAKER.p12("another"), "the passphrase is wrong"),
        (["watch"], holder("Old", days=(-9, -2)).p12(), "expired on"),
        (["run"], holder("Early", days=(2, 9)).p12(), "is not valid until"),
        (["run", "--formats", "html"], MAKER.p12(), "must include pdf"),
    ],
    ids=["wrong", "expired", "early", "no PDF"],
)
def test_a_key_that_cannot_sign_is_told_once_before_any_work(folder, command, key, words):
    save(folder / "inputs/other.xlsx", one_event())
    save(folder / "key.p12", key)
    done = run(folder, *command, "--sign", "key.p12", "--debug", env=WITH_PASSPHRASE)
    assert (done.returncode, done.stderr.splitlines()[-1].count(words), "s3cret" in done.stderr) == (2, 1, False)
    assert not (folder / "outputs").exists()


def test_a_missing_extra_is_told_before_any_work(folder):
    program = "import sys; sys.modules['pyhanko'] = None; from reportgen.cli import main; main()"
    done = subprocess.run([sys.executable, "-c", program, "run", *SIGN], cwd=folder, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count(".[sign]"), (folder / "outputs").exists()) == (3, 1, False)


@needs("sh")
def test_a_schedule_keeps_its_passphrase_in_a_private_file_and_its_entry_signs(folder):
    save(folder / "bin/crontab", b'#!/bin/sh\n[ "$1" = -l ] || cat > table\n').chmod(0o755)
    plain = os.environ | {"PATH": f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}"}
    plain["XDG_CONFIG_HOME"] = str(folder / "config")
    install = ("schedule", "--system", "cron", "--install", *SIGN)
    assert (run(folder, *install, env=plain).returncode, (folder / "table").exists()) == (2, False)
    run(folder, *install, env=plain | {"REPORTGEN_SIGN_PASSPHRASE": PASSPHRASE})
    (secret,), line = (folder / "config/reportgen").iterdir(), (folder / "table").read_text()
    assert (secret.stat().st_mode & 0o077, "s3cret" in line) == (0, False)
    entry = ["sh", "-c", line.split(" ", 5)[5]]
    done = subprocess.run(entry, cwd=folder / "bin", env=plain, capture_output=True, check=True)
    assert b"Warning" not in done.stderr  # pyHanko warns as it is imported, which only a new Python shows
    assert_latest_is_signed(folder)
    run(folder, "schedule", "--system", "cron", "--remove", env=plain)
    assert not secret.exists()
