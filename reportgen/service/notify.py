"""Delivers the outbox through Apprise. The URL holds a password, so it is never stored, printed or logged."""

import datetime
import logging
import time
from collections.abc import Iterator
from pathlib import Path

from reportgen.archive import outbox
from reportgen.archive.files import WorkFolder, locked
from reportgen.archive.folders import StoredReport
from reportgen.archive.long_paths import real, unlimited_if_long
from reportgen.archive.site_folders import WORK_FOLDERS
from reportgen.model.problems import MachineError, UsageError
from reportgen.report.words import clip
from reportgen.service.recipients import Recipient, recipients_of

_MINUTES_TO_WAIT = (0, 0, 5, 30, 120, 480, 1440)  # after each failed attempt; one more failure ends them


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
        self._recipients = recipients_of(self._apprise)
        self._told: set[tuple[Path, str]] = set()  # the delays that this process has told of

    def deliver(self, out: Path) -> Iterator[tuple[str, bool]]:
        """Sentences that say what became of the waiting messages, each with whether it is good news."""
        if not any(outbox.waiting(out)):
            return
        with locked(out / WORK_FOLDERS / ".delivery", out) as work:  # two runs at once must not both send
            for waiting in outbox.waiting(out):
                yield from self._deliver_one(waiting, work)

    def _deliver_one(self, waiting: outbox.Waiting, work: WorkFolder) -> Iterator[tuple[str, bool]]:
        title = clip(waiting.message.title, 150)  # a mail's header: one line
        attempts = {recipient.mark: outbox.Attempts() for recipient in self._recipients} | waiting.attempts()
        reached = []
        for recipient in self._recipients:
            earlier = attempts[recipient.mark]
            if earlier.is_over:
                continue
            is_due = _is_due(earlier)
            if is_due:
                is_sent = self._send(title, waiting, recipient)
                failed = earlier.failed + (0 if is_sent else 1)
                is_over = is_sent or failed > len(_MINUTES_TO_WAIT)
                attempts[recipient.mark] = outbox.Attempts(failed, time.time(), is_over)
                waiting.record(work, attempts)
                if is_sent:
                    reached.append(recipient.name)
                    continue
            if is_due or (waiting.file, recipient.mark) not in self._told:
                self._told.add((waiting.file, recipient.mark))
                yield _setback(title, recipient, attempts[recipient.mark]), False
        if all(attempts[recipient.mark].is_over for recipient in self._recipients):
            waiting.remove()
        if reached:
            is_for_all = len(reached) == len(self._recipients)
            yield f"Sent: {title}" if is_for_all else f"Sent to {', '.join(reached)}: {title}", True

    def _send(self, title: str, waiting: outbox.Waiting, recipient: Recipient) -> bool:
        service = recipient.narrowed_service()
        body = waiting.message.body
        attachment = None
        if waiting.about.is_dir():
            report = real(StoredReport(datetime.date.min, 1, waiting.about).main_file)
            if service.attachment_support:
                attachment = str(unlimited_if_long(report))
            else:
                body = f"The report is at {report}\n\n{body}"  # first, since such services cut a long message short
        try:
            self._apprise.clear()
            self._apprise.add(service)
            sent = self._apprise.notify(title=title, body=body, body_format="text", attach=attachment)
        except Exception:  # whatever a service's plugin raises may quote the URL
            return False
        return bool(sent)


def _next_time(attempts: outbox.Attempts) -> float:
    return attempts.last + 60 * _MINUTES_TO_WAIT[attempts.failed - 1]


def _is_due(attempts: outbox.Attempts) -> bool:
    """A clock that was set back must not hold a message up."""
    return not attempts.failed or not attempts.last <= time.time() < _next_time(attempts)


def _setback(title: str, recipient: Recipient, attempts: outbox.Attempts) -> str:
    what = f"“{title}” to {recipient.name}"
    if attempts.is_over:
        return f"Gave up sending {what} after {attempts.failed} attempts. Check the address, and pass it on by hand."
    when = "" if _is_due(attempts) else f" after {datetime.datetime.fromtimestamp(_next_time(attempts)):%Y-%m-%d %H:%M}"
    return f"Could not send {what}. It is kept, and will be tried again{when}."
