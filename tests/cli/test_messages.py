import io
import sys

import pytest

from reportgen.cli.messages import say


class StoppedOnceWritten(io.FileIO):
    """As if Ctrl+C came the moment that anything reached the file."""

    def write(self, data):
        is_first = self.tell() == 0
        written = super().write(data)
        if is_first:
            raise KeyboardInterrupt
        return written


def test_a_signal_cannot_part_a_line_from_its_end(tmp_path, monkeypatch):
    with io.TextIOWrapper(StoppedOnceWritten(tmp_path / "log.txt", "w"), "utf-8", write_through=True) as unbuffered:
        monkeypatch.setattr(sys, "stderr", unbuffered)
        with pytest.raises(KeyboardInterrupt):
            say("Reported.")
        say("Stopped.")
    assert (tmp_path / "log.txt").read_text().splitlines() == ["Reported.", "Stopped."]


def test_nothing_is_said_where_there_are_no_streams(capfd, monkeypatch):
    """As under pythonw."""
    monkeypatch.setattr(sys, "stdout", None)
    monkeypatch.setattr(sys, "stderr", None)
    say("Reported.", is_result=True)
    say("Stopped.")
    assert capfd.readouterr() == ("", "")
