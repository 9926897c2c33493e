"""Messages that wait to be delivered. They outlast a failed delivery and a kill, and never hold an address."""

import hashlib
import json
import os
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

from reportgen.archive.files import Desk
from reportgen.archive.homes import DESKS


@dataclass(frozen=True)
class Message:
    title: str
    body: str


@dataclass(frozen=True)
class Waiting:
    file: Path
    message: Message
    about: Path  # a report's folder, or the record of a failure


def post(desk: Desk, about: Path, message: Message | None) -> None:
    """Replaces any message about the same thing; None only withdraws it."""
    relative = Path(os.path.relpath(about, desk.path)).as_posix()
    file = desk.path / "outbox" / f"{hashlib.sha256(relative.encode()).hexdigest()[:16]}.json"
    if message:
        desk.replace_file(file, json.dumps({"about": relative, **asdict(message)}).encode())
    else:
        file.unlink(missing_ok=True)


def waiting(out: Path) -> Iterator[Waiting]:
    """Oldest first. A message about something that is not there is passed over."""
    found = []
    for file in (out / DESKS).glob("*/outbox/*.json"):
        try:
            held = json.loads(file.read_bytes())
            about = Path(os.path.normpath(file.parents[1] / held.pop("about")))
            if about.exists() and about.resolve().is_relative_to(out.resolve()):
                found.append((file.stat().st_mtime, Waiting(file, Message(**held), about)))
        except (OSError, ValueError, LookupError, TypeError):
            continue
    return (message for _, message in sorted(found, key=lambda pair: pair[0]))
