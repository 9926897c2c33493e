"""Delivers the outbox through Apprise. The URL holds a password, so it is never stored, printed or logged."""

import datetime
import logging
from collections.abc import Iterator
from pathlib import Path

from reportgen.archive import outbox
from reportgen.archive.files import locked
from reportgen.archive.folders import StoredReport
from reportgen.archive.homes import DESKS
from reportgen.model.problems import MachineError, UsageError
from reportgen.report.words import clip


def address_of(given: str) -> str:
    """A URL, or `@FILE` for a file that holds one."""
    if not given.startswith("@"):
        return given
    try:
        return Path(given[1:]).read_text(encoding="utf-8-sig").strip()
    except (OSError, ValueError):
        raise UsageError("The file named by --notify @FILE cannot be read.") from None


class Notifier:
    def __init__(self, given: str) -> None:
        try:
            import apprise
        except ImportError:
            raise MachineError('Delivery needs Apprise. In the project\'s folder: pip install ".[notify]"') from None
        logger = logging.getLogger("apprise")
        logger.propagate, logger.disabled = False, True
        self._apprise = apprise.Apprise(asset=apprise.AppriseAsset(async_mode=False))
        if not self._apprise.add(address_of(given)):
            raise UsageError(
                "--notify or REPORTGEN_NOTIFY is not an Apprise URL, such as mailtos://user:password@host."
            )

    def deliver(self, out: Path) -> Iterator[tuple[str, bool]]:
        """Each waiting message's title, and whether it went. Those that did not stay for the next time."""
        if not any(outbox.waiting(out)):
            return
        with locked(out / DESKS / ".delivery", out):  # two runs at once must not both send
            for waiting in outbox.waiting(out):
                title = clip(waiting.message.title, 150)  # a mail's header: one line
                if sent := self._send(title, waiting):
                    waiting.file.unlink(missing_ok=True)
                yield title, sent

    def _send(self, title: str, waiting: outbox.Waiting) -> bool:
        report = StoredReport(datetime.date.min, 1, waiting.about).main_file if waiting.about.is_dir() else None
        try:
            sent = self._apprise.notify(
                title=title,
                body=waiting.message.body,
                body_format="text",
                attach=str(report.resolve()) if report else None,
            )
        except Exception:  # whatever a service's plugin raises may quote the URL
            return False
        return bool(sent)
