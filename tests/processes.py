"""Real processes and a real mail server, for the tests of unattended running."""

import email
import email.policy
import socket
import subprocess
import time
from contextlib import contextmanager

from aiosmtpd.controller import Controller

from tests.build import COMMAND
from tests.forked import CAN_FORK, Forked


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return result


@contextmanager
def started(folder, *arguments):
    """A reportgen process, whose messages go to log.txt."""
    words, log_file = [str(argument) for argument in arguments], folder / "log.txt"
    with log_file.open("ab") as log:
        if CAN_FORK:
            process = Forked(folder, words, log_file, log_file)
        else:
            process = subprocess.Popen([*COMMAND, *words], cwd=folder, stdout=log, stderr=log)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def mail_server(port):
    received = []

    class Inbox:
        async def handle_DATA(self, server, session, envelope):  # noqa: N802 - aiosmtpd's name
            received.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    controller = Controller(Inbox(), hostname="127.0.0.1", port=port, server_hostname="localhost", ready_timeout=60)
    controller.start()
    try:
        yield received
    finally:
        controller.stop()
