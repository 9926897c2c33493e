"""Events, and the links by which one triggers another."""

from dataclasses import dataclass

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
