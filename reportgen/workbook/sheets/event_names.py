"""Finds the event that a cell of another sheet names."""

import re
from collections.abc import Sequence

from reportgen.model.cascade import Event
from reportgen.model.names import Names, key
from reportgen.model.problems import Place, Problems, quote

_BETWEEN_NAMES = re.compile(r"[,;&+/\n]|\band\b|\bor\b")


class EventNames(Names):
    """Tells apart two slips for which adding an event is the wrong cure: a Root cause, and a list of events."""

    def __init__(self, events: Sequence[Event]) -> None:
        super().__init__("event", "the Events sheet", ((event.id, event.name) for event in events))
        self._by_root_cause = {key(event.root_cause): event for event in reversed(events) if event.root_cause}

    def resolve(self, word: str, place: Place, problems: Problems) -> str | None:
        if self.matches(word):
            return super().resolve(word, place, problems)
        if event := self._by_root_cause.get(key(word)):
            found = f"{quote(word)} is the Root cause of {quote(event.id)}, and not an event."
            cure = "Only an event's ID or name can stand here. An event needs no link or Caused by for its Root cause."
        elif self._is_a_list(word):
            found = f"{quote(word)} names more than one event."
            cure = "Give each a row of its own."
        else:
            return super().resolve(word, place, problems)
        problems.refuse("unknown-id", place, found, cure)
        return None

    def _is_a_list(self, word: str) -> bool:
        parts = [part.strip() for part in _BETWEEN_NAMES.split(word) if part.strip()]
        return len(parts) > 1 and all(self.matches(part) for part in parts)
