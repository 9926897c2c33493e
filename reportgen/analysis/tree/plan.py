"""A module's logic, numbered by itself, so that modules of one shape are built once."""

from typing import NamedTuple

from reportgen.analysis.tree.circuit import Gate


class Plan(NamedTuple):
    """A circuit whose first nodes are its variables."""

    variables: int
    gates: tuple[Gate, ...]
    outputs: tuple[int, ...]  # literals
