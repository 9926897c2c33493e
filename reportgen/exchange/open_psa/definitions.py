"""What a model's files define, and which definition a name stands for where it is used."""

from collections.abc import Iterator
from dataclasses import dataclass

from reportgen.exchange.open_psa.syntax import attribute, content, malformed, noting_refusal, unsupported
from reportgen.exchange.xml_elements import Element
from reportgen.model.names import did_you_mean
from reportgen.model.problems import MOST_PROBLEMS_SHOWN, Problems, Refusal, quote

Scope = tuple[str, ...]  # the fault tree and the components around an element, outermost first

_DATA = ("define-basic-event", "define-house-event", "define-parameter")
_PARTS = (*_DATA, "define-gate", "define-CCF-group")
_MAY_HOLD = {
    "opsa-mef": (*_PARTS, "define-fault-tree", "model-data", "define-event-tree", "define-initiating-event"),
    "define-fault-tree": (*_PARTS, "define-component"),
    "define-component": (*_PARTS, "define-component"),
    "model-data": _PARTS,
}
_EVENTS = ("gate", "basic-event", "house-event")
_MOST_SUGGESTED_FROM = 2000


@dataclass(frozen=True, eq=False)
class Definition:
    element: Element
    name: str
    scope: Scope
    is_private: bool

    @property
    def kind(self) -> str:
        return self.element.tag.removeprefix("define-")

    @property
    def path(self) -> str:
        return ".".join((*self.scope, self.name))

    @property
    def id(self) -> str:
        return self.path if self.is_private else self.name


class Namespace:
    """Things that may not share a name. Case tells names apart."""

    def __init__(self, noun: str, problems: Problems) -> None:
        self._noun, self._problems = noun, problems
        self.by_id: dict[str, Definition] = {}
        self._by_path: dict[str, Definition] = {}

    def add(self, definition: Definition) -> None:
        first = self.by_id.get(definition.id) or self._by_path.get(definition.path)
        if first:
            found = f"The {self._noun} {quote(definition.id)} is already defined on {first.element.place}."
            raise Refusal("repeated-id", found, "Rename or delete one of the two.", definition.element.place)
        self.by_id[definition.id] = self._by_path[definition.path] = definition

    def find(self, reference: Element, scope: Scope = (), by: str = "name") -> Definition:
        """The container's own comes first, then a public name or a full path, then those of the containers around."""
        name = attribute(reference, by)
        own, *around = (self._by_path.get(".".join((*scope[:depth], name))) for depth in range(len(scope), -1, -1))
        candidates = [found for found in (own, self.by_id.get(name), *around) if found]
        if not candidates:
            raise Refusal("unknown-id", f"No {self._noun} is called {quote(name)}.", self._cure(name), reference.place)
        kind = reference.attributes.get("type", reference.tag)
        return next((found for found in candidates if found.kind == kind), candidates[0])

    def _cure(self, name: str) -> str:
        hint = ""
        if len(self._problems.errors) < MOST_PROBLEMS_SHOWN:
            if private := next((found for found in self.by_id.values() if found.name == name), None):
                return f"One of that name is private: call it {quote(private.path)}."
            if len(self.by_id) < _MOST_SUGGESTED_FROM:
                hint = did_you_mean(name, self.by_id)
        return f"{hint}Define it, or give the file that does as well."


class Definitions:
    def __init__(self, roots: list[Element], problems: Problems) -> None:
        self._problems = problems
        self.in_order: list[Definition] = []
        self.events = Namespace("event", problems)
        self.parameters = Namespace("parameter", problems)
        self.event_trees = Namespace("event tree", problems)
        self.initiating_events = Namespace("initiating event", problems)
        self._groups = Namespace("common-cause group", problems)
        for root in roots:
            self._gather(root, (), is_private=False)

    def _gather(self, container: Element, scope: Scope, is_private: bool) -> None:
        for element in content(container):
            with noting_refusal(element, self._problems):
                if element.tag not in _MAY_HOLD[container.tag]:
                    raise unsupported(element)
                role = element.attributes.get("role", "private" if is_private else "public").strip()
                if role not in ("private", "public"):
                    raise malformed(element, "a role of private or public")
                if element.tag in _MAY_HOLD:
                    name = element.attributes.get("name", "").strip()
                    self._gather(element, (*scope, name) if name else scope, role == "private")
                else:
                    self._add(Definition(element, attribute(element, "name"), scope, role == "private"))

    def _add(self, definition: Definition) -> None:
        namespaces = dict.fromkeys(_EVENTS, self.events) | {
            "parameter": self.parameters,
            "event-tree": self.event_trees,
            "initiating-event": self.initiating_events,
            "CCF-group": self._groups,
        }
        namespaces[definition.kind].add(definition)
        for member in members_of(definition):
            self.events.add(member)
        self.in_order.append(definition)


def members_of(group: Definition) -> Iterator[Definition]:
    """A common-cause group defines its members."""
    for part in group.element.children:
        if part.tag == "members":
            for member in part.children:
                if member.tag != "basic-event":
                    raise unsupported(member)
                yield Definition(member, attribute(member, "name"), group.scope, group.is_private)
