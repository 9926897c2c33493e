"""Events, and the links by which one triggers another."""

from collections import defaultdict
from dataclasses import dataclass

from reportgen.model.names import refuse_repeated_ids
from reportgen.model.problems import Problems, quote
from reportgen.model.row import Row


@dataclass(frozen=True)
class Event(Row):
    id: str
    name: str = ""
    process: str = ""  # blank: a process of its own
    rate: float = 0.0  # per year, counting only the times that it starts by itself
    loss: float | None = None  # per occurrence, without its effects; None is unknown, not 0
    owner: str = ""

    @property
    def label(self) -> str:
        return self.name or self.id


@dataclass(frozen=True)
class Link(Row):
    cause: str  # an event's ID, spelled as where it is defined
    effect: str
    probability: float


@dataclass(frozen=True)
class Cascade:
    events: tuple[Event, ...]
    links: tuple[Link, ...] = ()


def check_cascade(cascade: Cascade, problems: Problems) -> None:
    refuse_repeated_ids(((event.id, event.place("id")) for event in cascade.events), problems)
    seen: dict[tuple[str, str], Link] = {}
    for link in cascade.links:
        if link.cause == link.effect:
            cure = "An event cannot trigger itself. Delete this link, or correct its cause or effect."
            problems.refuse("self-link", link.place("effect"), f"{quote(link.cause)} is linked to itself.", cure)
        elif (first := seen.setdefault((link.cause, link.effect), link)) is not link:
            found = f"The link from {quote(link.cause)} to {quote(link.effect)} is already given in "
            cure = "Keep one of the two, with the whole probability."
            problems.refuse("repeated-link", link.place("probability"), f"{found}{first.place('probability')}.", cure)


def doubt_cascade(cascade: Cascade, problems: Problems) -> None:
    """Warns of what is allowed, but more often a slip than meant."""
    effects: defaultdict[str, list[str]] = defaultdict(list)
    for link in cascade.links:
        effects[link.cause] += [link.effect] * (link.probability > 0)
    primary = sorted((event for event in cascade.events if event.rate), key=lambda event: event.rate)
    queue = [event.id for event in primary]
    possible = set(queue)
    for cause in queue:
        queue += (new := set(effects[cause]) - possible)
        possible |= new
    for event in (event for event in cascade.events if event.id not in possible):
        found = f"Nothing can cause {quote(event.label)}, so its rate is 0."
        problems.warn("no-cause", event.place("rate"), found, "Give it a rate, or a link from an event that can occur.")
    if len(primary) < 3:
        return
    # Rare events differ widely by nature, so the low end is given more room.
    for event, nearest, far in ((primary[-1], primary[-2], 100), (primary[0], primary[1], 1000)):
        if max(event.rate, nearest.rate) >= far * min(event.rate, nearest.rate):
            found = f"The rate of {quote(event.label)} is far from the rest: {event.rate:g}, beside {nearest.rate:g}."
            problems.warn("outlying-rate", event.place("rate"), found, "Check its unit: once in 50 years is 0.02.")
