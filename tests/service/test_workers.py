import contextlib
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from reportgen import MachineError
from reportgen.service.workers import Caps, Defect, Workers
from tests.build import COMMAND, save, site
from tests.processes import wait_for


def test_a_task_that_runs_over_or_dies_is_ended_and_the_next_one_runs():
    with Workers(1, Caps(seconds=120, megabytes=150)) as workers:
        with pytest.raises(MachineError, match="150 MB"):
            workers.submit(exec, "import time; held = b'x' * 200_000_000; time.sleep(60)", {}).result()
        with pytest.raises(MachineError, match="ended unexpectedly"):
            workers.submit(os._exit, 9).result()
        with pytest.raises(Defect, match="ValueError"):
            workers.submit(int, "x").result()
        assert workers.submit(int, "7").result() == 7
    with Workers(1, Caps(seconds=0.5, megabytes=150)) as workers, pytest.raises(MachineError, match=r"0\.5 seconds"):
        workers.submit(time.sleep, 600).result()


@pytest.mark.parametrize("ending", ["", "; import time; time.sleep(600)"], ids=["finished", "stopped"])
def test_a_worker_leaves_no_temporary_folder(tmp_path, ending):
    note = tmp_path / "made"
    task = f"import pathlib, tempfile; pathlib.Path({str(note)!r}).write_text(tempfile.mkdtemp()){ending}"
    with Workers(1, Caps(120, 2000)) as workers:
        workers.submit(exec, task, {})
        made = Path(wait_for(lambda: note.exists() and note.read_text()))
        assert made.is_dir()
    assert not made.exists()


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
@pytest.mark.parametrize(("number", "delay"), [(signal.SIGINT, 0.02), (signal.SIGINT, 0.07), (signal.SIGTERM, 0.5)])
def test_a_signal_while_a_worker_starts_leaves_no_traceback_and_no_folder(tmp_path, number, delay):
    def has_worker():
        with contextlib.suppress(psutil.Error):
            return any("spawn_main" in " ".join(own.cmdline()) for own in psutil.Process(process.pid).children())

    save(tmp_path / "inputs/site.xlsx", site())
    (scratch := tmp_path / "scratch").mkdir()
    options = {"cwd": tmp_path, "env": os.environ | {"TMPDIR": str(scratch)}, "start_new_session": True}
    with subprocess.Popen([*COMMAND, "watch", "--interval", "0.05"], stderr=subprocess.PIPE, **options) as process:
        try:
            wait_for(has_worker)
            time.sleep(delay)
            os.killpg(process.pid, number)
            said = process.communicate(timeout=60)[1].decode()
        finally:
            process.kill()
    assert "Traceback" not in said
    assert said.endswith("Stopped.\n")
    assert not list(scratch.iterdir())
