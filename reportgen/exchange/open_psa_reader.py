"""Reads fault trees in the Open-PSA Model Exchange Format. What is not understood is refused, never skipped."""

import math
from collections.abc import Iterator
from dataclasses import fields
from typing import Any

from reportgen.exchange.xml_elements import Element, parse_xml
from reportgen.model.names import did_you_mean
from reportgen.model.problems import Problems, Refusal, quote
from reportgen.model.tree import Input, Tree, TreeEvent
from reportgen.model.tree_rules import check_tree
from reportgen.model.units import HOURS_PER_YEAR

_CONTAINERS = ("opsa-mef", "define-fault-tree", "model-data")
_DEFINITIONS = ("define-gate", "define-basic-event", "define-house-event", "define-parameter", "define-CCF-group")
_REFERENCES = ("event", "gate", "basic-event", "house-event")
_FIELDS = [field.name for field in fields(TreeEvent)]
_HOURS_PER_UNIT = {"years": HOURS_PER_YEAR, "years-1": 1 / HOURS_PER_YEAR, "fit": 1e-9}


def read_open_psa(content: bytes, mission_years: float, problems: Problems) -> Tree:
    root = parse_xml(content)
    if root.tag != "opsa-mef":
        raise Refusal(
            "not-a-workbook", f"The XML is <{root.tag}>, not an Open-PSA model.", "Export it as Open-PSA.", root.place
        )
    reader = _Reader(list(_definitions(root, problems)), mission_years)
    for definition in reader.definitions:
        try:
            reader.define(definition)
        except Refusal as refusal:
            problems.errors.append(refusal.problem)
    tree = Tree(tuple(reader.events))
    if not problems.errors:
        check_tree(tree, problems)
    return tree


def _unsupported(element: Element, what: str = "") -> Refusal:
    found = f"{what or f'<{element.tag}>'} is not supported here."
    return Refusal("unsupported-element", found, "Remove it, or write it with gates and plain numbers.", element.place)


def _malformed(element: Element, needs: str) -> Refusal:
    return Refusal("syntax", f"<{element.tag}> needs {needs}.", "Mend it.", element.place)


def _definitions(container: Element, problems: Problems) -> Iterator[Element]:
    for element in _content(container):
        if element.tag in _CONTAINERS[1:] and container.tag == _CONTAINERS[0]:
            yield from _definitions(element, problems)
        elif element.tag not in _DEFINITIONS:
            problems.errors.append(_unsupported(element).problem)
        elif element.attributes.get("role", "public") != "public":
            problems.errors.append(_unsupported(element, "A private role").problem)
        else:
            yield element


def _content(element: Element) -> list[Element]:
    return [child for child in element.children if child.tag != "label"]


def _only(element: Element, what: str) -> Element:
    content = _content(element)
    if stray := next((child for child in content if child.tag == "attributes"), None):
        raise _unsupported(stray)
    if len(content) != 1:
        raise _malformed(element, f"exactly one {what}")
    return content[0]


def _attribute(element: Element, name: str) -> str:
    if not (value := element.attributes.get(name, "").strip()):
        raise _malformed(element, f"a {name}")
    return value


def _number(element: Element, name: str) -> float:
    try:
        number = float(_attribute(element, name))
    except ValueError:
        number = math.nan
    if not 0 <= number < math.inf or (name != "value" and not number.is_integer()):
        raise _malformed(element, f"a {name} that is a {'' if name == 'value' else 'whole '}number, 0 or more")
    return number


class _Reader:
    def __init__(self, definitions: list[Element], mission_years: float) -> None:
        self.definitions, self.mission_years = definitions, mission_years
        self.events: list[TreeEvent] = []
        self._parameters: dict[str, Element] = {}
        self._names: set[str] = set()
        for element in definitions:
            name = element.attributes.get("name", "").strip()
            if element.tag == "define-parameter":
                self._parameters.setdefault(name, element)
            elif element.tag == "define-CCF-group":
                self._names |= {
                    m.attributes.get("name", "")
                    for part in element.children
                    if part.tag == "members"
                    for m in part.children
                }
            else:
                self._names.add(name)

    def define(self, element: Element) -> None:
        name = _attribute(element, "name")
        label = " ".join(" ".join(child.text for child in element.children if child.tag == "label").split())
        match element.tag:
            case "define-gate":
                self._gate(name, label, _only(element, "formula"), element)
            case "define-basic-event":
                self._add(name, element, name=label, **self._chance(_only(element, "expression")))
            case "define-house-event":
                self._gate(
                    name,
                    label,
                    _only(element, "constant")
                    if _content(element)
                    else Element("constant", {"value": "false"}, element.place),
                    element,
                )
            case "define-CCF-group":
                self._common_cause(name, label, element)
            case _ if self._parameters[name] is not element:
                found = f"The parameter {quote(name)} is already defined on {self._parameters[name].place}."
                raise Refusal("repeated-id", found, "Delete one of the two.", element.place)
            case _ if (value := _only(element, "expression")).tag not in (
                "float",
                "int",
                "parameter",
                "exponential",
                "system-mission-time",
            ):
                raise _unsupported(value)

    def _add(self, id_: str, element: Element, /, **values: Any) -> Input:
        self.events.append(TreeEvent(id_, **values, places=dict.fromkeys(_FIELDS, element.place)))
        return Input(id_)

    def _fresh(self, base: str) -> str:
        name = next(
            name for number in range(1, len(self._names) + 2) if (name := f"{base}-{number}") not in self._names
        )
        self._names.add(name)
        return name

    def _gate(self, id_: str, label: str, formula: Element, owner: Element) -> Input:
        def add(gate: str, inputs: list[Input], **more: float) -> Input:
            return self._add(id_, owner, name=label, gate=gate, inputs=tuple(inputs), **more)

        if formula.tag == "constant":
            if (value := _attribute(formula, "value")) not in ("true", "false"):
                raise _malformed(formula, "a value of true or false")
            return add("HOUSE", [], probability=float(value == "true"))
        if formula.tag in _REFERENCES:
            return add("OR", [self._input(formula, id_)])
        if formula.tag not in ("and", "or", "not", "xor", "atleast", "nand", "nor", "cardinality"):
            raise _unsupported(formula)
        inputs = [self._input(child, id_) for child in formula.children]
        match formula.tag:
            case "atleast":
                return add("VOTE", inputs, at_least=int(_number(formula, "min")))
            case "cardinality":
                return add("RANGE", inputs, at_least=int(_number(formula, "min")), at_most=int(_number(formula, "max")))
            case "nand" | "nor":
                return add(
                    "OR" if formula.tag == "nand" else "AND", [Input(given.id, not given.negated) for given in inputs]
                )
        while (
            formula.tag == "xor" and len(inputs) > 2
        ):  # the format's xor is true for an odd number, ours for exactly one
            inputs[:2] = [self._add(self._fresh(id_), formula, gate="XOR", inputs=tuple(inputs[:2]))]
        return add(formula.tag.upper(), inputs)

    def _input(self, element: Element, parent: str) -> Input:
        if element.tag == "not":
            given = self._input(_only(element, "argument"), parent)
            return Input(given.id, not given.negated)
        if element.tag not in _REFERENCES:
            return self._gate(self._fresh(parent), "", element, element)
        if element.children:
            raise _unsupported(element.children[0])
        if (name := _attribute(element, "name")) not in self._names:
            cure = f"{did_you_mean(name, self._names) if len(self._names) < 2000 else ''}Define it in this file."
            raise Refusal("unknown-id", f"Nothing is called {quote(name)}.", cure, element.place)
        return Input(name)

    def _followed(self, expression: Element) -> tuple[Element, float]:
        """What an expression stands for, through any parameters, and what turns its unit into one of hours."""
        factor = 1.0
        for _ in range(len(self._parameters) + 1):
            if expression.tag != "parameter":
                return expression, factor
            if (name := _attribute(expression, "name")) not in self._parameters:
                raise Refusal(
                    "unknown-id", f"No parameter is called {quote(name)}.", "Define it in this file.", expression.place
                )
            factor = _HOURS_PER_UNIT.get(self._parameters[name].attributes.get("unit", ""), factor)
            expression = _only(self._parameters[name], "expression")
        raise Refusal("loop", "The parameters refer to one another in a loop.", "Give one a value.", expression.place)

    def _value(self, expression: Element) -> tuple[float, float]:
        expression, factor = self._followed(expression)
        if expression.tag not in ("float", "int"):
            raise _unsupported(expression)
        return _number(expression, "value"), factor

    def _chance(self, expression: Element) -> dict[str, float]:
        """A Probability or, under the exponential law over the mission time, a Failure rate."""
        law, _ = self._followed(expression)
        if law.tag != "exponential":
            return {"probability": self._probability(law)}
        if len(law.children) != 2:
            raise _malformed(law, "a rate and a time")
        rate, per_hour = self._value(law.children[0])
        if self._followed(law.children[1])[0].tag == "system-mission-time":
            return {"failure_rate": rate * per_hour * HOURS_PER_YEAR}
        time, hours = self._value(law.children[1])
        if (per_hour == 1 / HOURS_PER_YEAR) != (hours == HOURS_PER_YEAR):
            raise _unsupported(law, "A rate and a time in different units")
        return {"probability": -math.expm1(-rate * per_hour * time * hours)}

    def _probability(self, expression: Element) -> float:
        if (value := self._value(expression)[0]) > 1:
            raise Refusal("out-of-range", f"{value:g} is not a probability.", "Give one from 0 to 1.", expression.place)
        return value

    def _common_cause(self, group: str, label: str, element: Element) -> None:
        """Each member fails by itself with (1 − β)·Q, or with all the others with β·Q."""
        if (model := _attribute(element, "model")) != "beta-factor":
            raise _unsupported(element, f"The common-cause model {quote(model)}")
        parts = {part.tag.replace("factors", "factor"): part for part in _content(element)}
        if stray := next(
            (part for tag, part in parts.items() if tag not in ("members", "distribution", "factor")), None
        ):
            raise _unsupported(stray)
        if len(parts) != 3 or len(_content(element)) != 3:
            raise _malformed(element, "members, a distribution and a factor")
        factor = _only(parts["factor"], "factor") if parts["factor"].tag == "factors" else parts["factor"]
        beta = self._probability(_only(factor, "expression"))
        whole = self._chance(_only(parts["distribution"], "expression"))
        chance = whole.get("probability", -math.expm1(-whole.get("failure_rate", 0) * self.mission_years))
        shared = self._add(
            self._fresh(group), element, name=f"{label or group}: common cause", probability=beta * chance
        )
        for member in parts["members"].children:
            if member.tag != "basic-event":
                raise _unsupported(member)
            name = _attribute(member, "name")
            alone = self._add(self._fresh(name), member, name=f"{name}: by itself", probability=(1 - beta) * chance)
            self._add(name, member, gate="OR", inputs=(alone, shared))
