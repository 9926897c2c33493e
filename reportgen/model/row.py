"""The base of every value that a user enters."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from reportgen.model.problems import WHOLE_FILE, Place


@dataclass(frozen=True)
class Row:
    """Keeps the cell that each field came from. Where a value stands is no part of its equality."""

    places: Mapping[str, Place] = field(default_factory=dict, compare=False, repr=False, kw_only=True)

    def place(self, name: str) -> Place:
        return self.places.get(name, WHOLE_FILE)
