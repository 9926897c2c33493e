"""Splits Apprise's services into single recipients, since Apprise tells only whether all of them were reached."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Recipient:
    name: str  # for messages: a mail address, or else words that give away nothing of the URL
    mark: str  # for the outbox: it does not depend on a password
    service: Any
    narrowing: dict[str, Any]  # the attributes that make the service send to this recipient alone

    def narrowed_service(self) -> Any:
        for attribute, value in self.narrowing.items():
            setattr(self.service, attribute, value.copy())
        return self.service


def recipients_of(services: Iterable[Any]) -> list[Recipient]:
    recipients = []
    seen: Counter[str] = Counter()
    for number, service in enumerate(services, 1):
        for name, identity, narrowing in _split(service, f"{service.service_name} (URL {number})"):
            seen[identity] += 1  # two webhooks can look alike once their tokens are hidden
            mark = hashlib.sha256(f"{identity} {seen[identity]}".encode(errors="replace")).hexdigest()[:16]
            recipients.append(Recipient(name, mark, service, narrowing))
    return recipients


def _split(service: Any, name: str) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Each recipient's name, identity and narrowing."""
    from apprise.plugins.email import NotifyEmail

    targets = getattr(service, "targets", None)
    if isinstance(service, NotifyEmail) and service.targets:
        names = {address: service.names.get(address, False) for address in sorted(service.cc | service.bcc)}
        names |= {address: shown for shown, address in service.targets}
        for address, shown in names.items():
            yield address, address, {"targets": [(shown, address)], "cc": set(), "bcc": set()}
    elif isinstance(targets, list) and len(targets) == len(service) > 1:
        for number, target in enumerate(targets, 1):
            yield f"recipient {number} of {name}", f"{service.service_name} {target}", {"targets": [target]}
    else:
        yield name, service.url(privacy=True).partition("?")[0], {}
