import os
import time

import pytest

from reportgen import MachineError
from reportgen.service.workers import Caps, Defect, Workers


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
