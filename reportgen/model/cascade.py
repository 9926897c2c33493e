"""Events, and the links by which one triggers another."""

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
