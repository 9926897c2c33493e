"""Areas of a PDF's page."""

from collections.abc import Iterable
from typing import Any, NamedTuple


class Rectangle(NamedTuple):
    """In points, from the page's lower left corner."""

    left: float
    bottom: float
    right: float
    top: float

    @classmethod
    def around(cls, points: Iterable[Any]) -> "Rectangle":
        across, up = zip(*points, strict=True)
        return cls(float(min(across)), float(min(up)), float(max(across)), float(max(up)))

    @classmethod
    def of(cls, rectangle: Any) -> "Rectangle":
        numbers = [float(number.get_object()) for number in rectangle]
        return cls.around([numbers[:2], numbers[2:4]])

    @property
    def is_empty(self) -> bool:
        return self.left == self.right or self.bottom == self.top

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.top - self.bottom

    def within(self, other: "Rectangle") -> "Rectangle":
        """What the two share. If they do not meet, its width or its height is negative."""
        left, bottom = max(self.left, other.left), max(self.bottom, other.bottom)
        right, top = min(self.right, other.right), min(self.top, other.top)
        return Rectangle(left, bottom, right, top)

    def overlaps(self, other: "Rectangle") -> bool:
        across = self.left < other.right and other.left < self.right
        return across and self.bottom < other.top and other.bottom < self.top
