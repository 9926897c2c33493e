"""Gates as they are on a path of an event tree that has set house events."""

from collections.abc import Mapping
from dataclasses import replace

from reportgen.exchange.open_psa.tree_rows import Rows
from reportgen.model.tree import Input


class Switches:
    """Copies the gates above a house event that was changed. The root causes stay shared."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self._copies: dict[frozenset[str], dict[str, str]] = {}  # by the houses changed: the ID that stands for each

    def under(self, houses: Mapping[str, bool], given: Input) -> Input:
        changed = frozenset(id_ for id_, state in houses.items() if state != bool(self._rows.by_id[id_].probability))
        if not changed:
            return given
        return Input(self._copy(given.id, changed), given.negated)

    def _copy(self, id_: str, changed: frozenset[str]) -> str:
        copies = self._copies.setdefault(changed, {})
        if id_ not in copies:
            row = self._rows.by_id[id_]
            inputs = tuple(Input(self._copy(given.id, changed), given.negated) for given in row.inputs)
            copies[id_] = id_
            if id_ in changed or inputs != row.inputs:
                copies[id_] = copy = self._rows.fresh(id_)
                probability = float(not row.probability) if id_ in changed else row.probability
                name = f"{row.label}, with {', '.join(sorted(changed))} switched"
                self._rows.by_id[copy] = replace(row, id=copy, name=name, inputs=inputs, probability=probability)
        return copies[id_]
