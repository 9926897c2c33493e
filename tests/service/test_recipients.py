import datetime
import socket
import time
from contextlib import contextmanager

import pytest
from aiosmtpd.controller import Controller

import reportgen
from reportgen.archive import outbox
from reportgen.archive.files import locked
from reportgen.service.notify import Notifier
from tests.build import analyse, run, save, site
from tests.processes import free_port


@contextmanager
def choosy_server(refused):
    """Its URL, the addresses that it was asked to take, and those that got a mail."""
    asked, reached = [], []

    class Inbox:
        async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802 - aiosmtpd's name
            asked.append(address)
            if address in refused:
                return "550 No such user"
            envelope.rcpt_tos.append(address)
            return "250 OK"

        async def handle_DATA(self, server, session, envelope):  # noqa: N802
            reached.extend(envelope.rcpt_tos)
            return "250 OK"

    port = free_port()
    controller = Controller(Inbox(), hostname="127.0.0.1", port=port, server_hostname="localhost", ready_timeout=60)
    controller.start()
    try:
        yield f"mailto://127.0.0.1:{port}?from=reportgen@example.com", asked, reached
    finally:
        controller.stop()


@pytest.fixture
def out(tmp_path):
    """An output folder with a report whose message waits."""
    folder = reportgen.write_report(analyse(site()), tmp_path, date=datetime.date(2026, 3, 2), formats=["xlsx"])
    with locked(tmp_path / ".reportgen/site", folder) as work:
        outbox.queue(work, folder, outbox.Message("Site", "Findings"))
    return tmp_path


def test_a_refused_recipient_costs_the_others_nothing_and_is_served_once_accepted(tmp_path):
    save(tmp_path / "inputs/a.xlsx", site())
    refused = {"left@example.com"}
    with choosy_server(refused) as (url, _, reached):
        url += "&to=left@example.com,safety@example.com&cc=manager@example.com"
        first = run(tmp_path, "run", "--monthly", "--formats", "json", "--notify", url)
        assert not any(b"example.com" in file.read_bytes() for file in tmp_path.rglob("*") if file.is_file())
        refused.clear()
        second = run(tmp_path, "run", "--monthly", "--formats", "json", "--notify", url)
    assert sorted(reached) == ["left@example.com", "manager@example.com", "safety@example.com"]
    assert (first.returncode, second.returncode) == (3, 0)
    assert "to left@example.com. It is kept" in first.stderr
    assert not list(tmp_path.glob("outputs/.reportgen/*/outbox/*"))


def test_attempts_grow_rarer_and_end_with_a_message(out, monkeypatch):
    start, minutes, told = time.time(), [], []
    with choosy_server({"left@example.com"}) as (url, asked, _):
        for minute in (0, 1, 2, 3, 8, 30, 39, 100, 160, 600, 641, 2000, 2082, 9000):
            monkeypatch.setattr(time, "time", lambda minute=minute: start + 60 * minute)
            told += Notifier(f"{url}&to=left@example.com").deliver(out)
            minutes += [minute] * (len(asked) - len(minutes))
    assert minutes == [0, 1, 2, 8, 39, 160, 641, 2082]
    assert told[-1][0].startswith("Gave up sending “Site” to left@example.com after 8 attempts.")
    assert not any(went_well for _, went_well in told)
    assert not list(outbox.waiting(out))


def test_a_service_that_takes_no_attachment_is_sent_the_path(out):
    with socket.socket(type=socket.SOCK_DGRAM) as syslog:
        syslog.bind(("127.0.0.1", 0))
        syslog.settimeout(30)
        list(Notifier(f"rsyslog://127.0.0.1:{syslog.getsockname()[1]}").deliver(out))
        assert str(next(out.glob("site/*/*-results.xlsx")).resolve()) in syslog.recv(9000).decode()
