"""Boolean formulas, as gates."""

from reportgen.exchange.open_psa import syntax
from reportgen.exchange.open_psa.definitions import Namespace, Scope
from reportgen.exchange.open_psa.tree_rows import Rows
from reportgen.exchange.xml_elements import Element
from reportgen.model.tree import Input

_REFERENCES = ("event", "gate", "basic-event", "house-event")
_CONNECTIVES = ("and", "or", "not", "xor", "atleast", "nand", "nor", "cardinality", "imply", "iff")


class Formulas:
    def __init__(self, events: Namespace, rows: Rows) -> None:
        self._events, self._rows = events, rows

    def gate(self, id_: str, label: str, formula: Element, owner: Element, scope: Scope) -> Input:
        def add(gate: str, inputs: list[Input], **more: float) -> Input:
            return self._rows.add(id_, owner, name=label, gate=gate, inputs=tuple(inputs), **more)

        if formula.tag == "constant":
            return add("HOUSE", [], probability=float(syntax.truth(formula)))
        if formula.tag in _REFERENCES:
            return add("OR", [self.input(formula, id_, scope)])
        if formula.tag not in _CONNECTIVES:
            raise syntax.unsupported(formula)
        inputs = [self.input(child, id_, scope) for child in formula.children]
        while formula.tag == "xor" and len(inputs) > 2:  # the format's is true for an odd number, ours for exactly one
            inputs[:2] = [self._rows.add(self._rows.fresh(id_), formula, gate="XOR", inputs=tuple(inputs[:2]))]
        match formula.tag:
            case "atleast":
                return add("VOTE", inputs, at_least=syntax.count(formula, "min"))
            case "cardinality":
                return add("RANGE", inputs, at_least=syntax.count(formula, "min"), at_most=syntax.count(formula, "max"))
            case "nand" | "nor":
                return add("OR" if formula.tag == "nand" else "AND", [given.opposite for given in inputs])
            case "imply" | "iff":
                first, second = _pair(formula, inputs)
                return add("OR" if formula.tag == "imply" else "XOR", [first.opposite, second])
        return add(formula.tag.upper(), inputs)

    def input(self, formula: Element, parent: str, scope: Scope) -> Input:
        """A nested formula becomes a gate that is named after `parent`."""
        if formula.tag == "not":
            return self.input(syntax.only(formula, "argument"), parent, scope).opposite
        if formula.tag not in _REFERENCES:
            return self.gate(self._rows.fresh(parent), "", formula, formula, scope)
        if formula.children:
            raise syntax.unsupported(formula.children[0])
        return Input(self._events.find(formula, scope).id)


def _pair(formula: Element, inputs: list[Input]) -> list[Input]:
    if len(inputs) != 2:
        raise syntax.malformed(formula, "2 arguments")
    return inputs
