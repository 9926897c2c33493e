"""The rows of the tree that is being built, and their IDs."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import fields
from typing import Any

from reportgen.exchange.open_psa.deviates import error_factor_of
from reportgen.exchange.open_psa.values import Value
from reportgen.exchange.xml_elements import Element
from reportgen.model.names import key
from reportgen.model.tree import Input, TreeEvent

_FIELDS = [field.name for field in fields(TreeEvent)]
_MOST_ERROR_FACTOR = 1000  # as in a workbook


class Rows:
    def __init__(self, defined: Iterable[str]) -> None:
        self.by_id: dict[str, TreeEvent] = {}
        self.frozen: list[str] = []  # the causes whose Probability holds at this mission time only
        self.without_spread: list[str] = []  # the causes that keep only a deviate's mean
        self._taken = {key(id_) for id_ in defined}
        self._numbers = Counter[str]()

    def fresh(self, base: str) -> str:
        """`base-1`, or the next that is free."""
        while True:
            self._numbers[base] += 1
            id_ = f"{base}-{self._numbers[base]}"
            if key(id_) not in self._taken:
                return self.claim(id_)

    def claim(self, wish: str) -> str:
        if key(wish) in self._taken:
            return self.fresh(wish)
        self._taken.add(key(wish))
        return wish

    def add(self, id_: str, element: Element, /, **values: Any) -> Input:
        self.by_id[id_] = TreeEvent(id_, **values, places=dict.fromkeys(_FIELDS, element.place))
        return Input(id_)

    def cause(self, id_: str, element: Element, name: str, chance: Value) -> Input:
        error_factor = error_factor_of(chance.sigma) if chance.sigma else None
        if error_factor and error_factor > _MOST_ERROR_FACTOR:
            error_factor = None
        if chance.is_uncertain and not error_factor and chance.sigma != 0:
            self.without_spread.append(id_)
        if chance.failure_rate is not None:
            return self.add(id_, element, name=name, failure_rate=chance.failure_rate, error_factor=error_factor)
        if chance.varies_with_time:
            self.frozen.append(id_)
        return self.add(id_, element, name=name, probability=chance.number, error_factor=error_factor)
