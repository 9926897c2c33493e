"""An element's parts and attributes, or a refusal that says what it lacks."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from reportgen.exchange.xml_elements import Element
from reportgen.model.problems import Problems, Refusal

_TRUTHS = {"true": True, "1": True, "false": False, "0": False}


def unsupported(element: Element, what: str = "") -> Refusal:
    found = f"{what or f'<{element.tag}>'} is not supported here."
    return Refusal("unsupported-element", found, "Remove it, or write it with gates and plain numbers.", element.place)


def malformed(element: Element, needs: str) -> Refusal:
    return Refusal("syntax", f"<{element.tag}> needs {needs}.", "Mend it.", element.place)


@contextmanager
def noting_refusal(element: Element, problems: Problems) -> Iterator[None]:
    """So that one faulty definition does not hide the faults of the next."""
    try:
        yield
    except Refusal as refusal:
        problems.errors.append(refusal.problem)
    except RecursionError:
        found = f"<{element.tag}> rests on too long a chain of definitions."
        problems.refuse("too-large", element.place, found, "Shorten the chain.")


def content(element: Element) -> list[Element]:
    """Labels and attributes describe a thing, and change no figure."""
    return [child for child in element.children if child.tag not in ("label", "attributes")]


def only(element: Element, what: str) -> Element:
    parts = content(element)
    if len(parts) != 1:
        raise malformed(element, f"exactly one {what}")
    return parts[0]


def label_of(element: Element) -> str:
    text = " ".join(child.text for child in element.children if child.tag == "label")
    return " ".join(text.split())


def attribute(element: Element, name: str) -> str:
    value = element.attributes.get(name, "").strip()
    if not value:
        raise malformed(element, f"a {name}")
    return value


def number(element: Element, name: str = "value") -> float:
    try:
        value = float(attribute(element, name))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise malformed(element, f"a {name} that is a number")
    return value


def count(element: Element, name: str) -> int:
    value = number(element, name)
    if value < 0 or not value.is_integer():
        raise malformed(element, f"a {name} that is a whole number, 0 or more")
    return int(value)


def truth(element: Element) -> bool:
    value = attribute(element, "value")
    if value not in _TRUTHS:
        raise malformed(element, "a value of true or false")
    return _TRUTHS[value]
