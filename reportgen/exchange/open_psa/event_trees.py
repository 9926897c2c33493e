"""Walks an event tree from its initiating event, and notes what each path collects on its way to a sequence."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from reportgen.exchange.open_psa import syntax
from reportgen.exchange.open_psa.definitions import Definition, Definitions, Namespace
from reportgen.exchange.open_psa.expressions import Expressions, Position
from reportgen.exchange.open_psa.gates import Formulas
from reportgen.exchange.open_psa.house_events import Switches
from reportgen.exchange.open_psa.values import Value
from reportgen.exchange.xml_elements import Element
from reportgen.model.problems import Problems, Refusal, quote
from reportgen.model.tree import Input

_MOST_STEPS = 200_000  # named branches and links can double the paths at every fork


@dataclass(frozen=True)
class Path:
    formulas: tuple[Input, ...] = ()
    factors: tuple[Value, ...] = ()  # the collected expressions
    tests: tuple[Value, ...] = ()  # the conditions of the <if>s passed
    houses: Mapping[str, bool] = field(default_factory=dict)  # those set so far
    states: Mapping[str, str] = field(default_factory=dict)  # of the functional events passed in this tree
    entered: tuple[Definition, ...] = ()  # the trees and named branches passed
    link: Definition | None = None  # the tree in which it goes on


class _EventTree:
    def __init__(self, definition: Definition, problems: Problems) -> None:
        self.functional_events = Namespace("functional event", problems)
        self.sequences = Namespace("sequence", problems)
        self.branches = Namespace("branch", problems)
        namespaces = {
            "define-functional-event": self.functional_events,
            "define-sequence": self.sequences,
            "define-branch": self.branches,
        }
        starts = []
        for part in syntax.content(definition.element):
            if part.tag == "initial-state":
                starts.append(part)
            elif part.tag in namespaces:
                namespaces[part.tag].add(Definition(part, syntax.attribute(part, "name"), (), is_private=False))
            else:
                raise syntax.unsupported(part)
            if part.tag == "define-functional-event" and syntax.content(part):
                raise syntax.unsupported(syntax.content(part)[0])
        if len(starts) != 1:
            raise syntax.malformed(definition.element, "exactly one <initial-state>")
        self.start = starts[0]


class EventTrees:
    def __init__(
        self, defined: Definitions, formulas: Formulas, expressions: Expressions, switches: Switches, problems: Problems
    ) -> None:
        self._defined = defined
        self._formulas = formulas
        self._expressions = expressions
        self._switches = switches
        self._trees: dict[Definition, _EventTree] = {}
        for definition in defined.event_trees.by_id.values():
            with syntax.noting_refusal(definition.element, problems):
                self._trees[definition] = _EventTree(definition, problems)
        self.unreached = list(self._trees)
        self._collected: dict[int, Input] = {}  # by the element's identity: many paths pass one formula
        self._initiating_event = ""
        self._steps = 0

    def paths(self, initiating_event: Definition) -> Iterator[tuple[Definition, Path]]:
        """Each path, with the sequence in which it ends."""
        self._initiating_event = initiating_event.name
        self._steps = 0
        yield from self._enter(self._defined.event_trees.find(initiating_event.element, by="event-tree"), Path())

    def _enter(self, definition: Definition, path: Path) -> Iterator[tuple[Definition, Path]]:
        if definition in self.unreached:
            self.unreached.remove(definition)
        tree = self._trees[definition]
        yield from self._branch(tree, tree.start, replace(_entering(definition, path), states={}, link=None))

    def _branch(self, tree: _EventTree, branch: Element, path: Path) -> Iterator[tuple[Definition, Path]]:
        self._steps += 1
        if self._steps > _MOST_STEPS:
            found = f"The event tree of {quote(self._initiating_event)} has too many paths."
            raise Refusal("too-large", found, "Split it among several initiating events.", branch.place)
        parts = syntax.content(branch)
        if not parts or parts[-1].tag not in ("fork", "branch", "sequence"):
            raise syntax.malformed(branch, "to end in a fork, a branch or a sequence")
        *instructions, end = parts
        path = self._follow(instructions, path)
        if path.link:
            raise syntax.unsupported(branch, "A link to an event tree outside <define-sequence>")
        if end.tag == "fork":
            yield from self._fork(tree, end, path)
        elif end.tag == "branch":
            named = tree.branches.find(end)
            yield from self._branch(tree, named.element, _entering(named, path))
        else:
            sequence = self._sequence(tree, end)
            path = self._follow(syntax.content(sequence.element), path)
            if path.link:
                yield from self._enter(path.link, path)
            else:
                yield sequence, path

    def _fork(self, tree: _EventTree, fork: Element, path: Path) -> Iterator[tuple[Definition, Path]]:
        name = tree.functional_events.find(fork, by="functional-event").name
        ways = syntax.content(fork)
        if not ways or any(way.tag != "path" for way in ways):
            raise syntax.malformed(fork, "one <path> or more, and nothing else")
        states = [syntax.attribute(way, "state") for way in ways]
        if len(set(states)) < len(states):
            raise syntax.malformed(fork, "a different state for each path")
        for way, state in zip(ways, states, strict=True):
            yield from self._branch(tree, way, replace(path, states={**path.states, name: state}))

    def _sequence(self, tree: _EventTree, reference: Element) -> Definition:
        """A tree may end in a sequence that another defines."""
        name = syntax.attribute(reference, "name")
        owner = next((other for other in (tree, *self._trees.values()) if name in other.sequences.by_id), tree)
        return owner.sequences.find(reference)

    def _follow(self, instructions: list[Element], path: Path) -> Path:
        for instruction in instructions:
            if path.link:
                raise syntax.unsupported(instruction, "An instruction after a link")
            path = self._obey(instruction, path)
        return path

    def _obey(self, instruction: Element, path: Path) -> Path:
        expressions = self._expressions.at(Position(self._initiating_event, path.states))
        match instruction.tag:
            case "collect-formula":
                if id(instruction) not in self._collected:
                    formula = syntax.only(instruction, "formula")
                    base = next(reversed(list(path.states)), self._initiating_event)
                    self._collected[id(instruction)] = self._formulas.input(formula, base, ())
                collected = self._switches.under(path.houses, self._collected[id(instruction)])
                return replace(path, formulas=(*path.formulas, collected))
            case "collect-expression":
                factor = expressions.probability(syntax.only(instruction, "expression"), ())
                return replace(path, factors=(*path.factors, factor))
            case "set-house-event":
                return replace(path, houses={**path.houses, **self._setting(instruction)})
            case "block":
                return self._follow(instruction.children, path)
            case "if":
                if len(instruction.children) not in (2, 3):
                    raise syntax.malformed(instruction, "a condition, and one or two instructions")
                condition, then, *otherwise = instruction.children
                test = expressions.value(condition, ())
                return self._follow([then] if test.number else otherwise, replace(path, tests=(*path.tests, test)))
            case "event-tree":
                return replace(path, link=self._defined.event_trees.find(instruction))
        raise syntax.unsupported(instruction)

    def _setting(self, instruction: Element) -> dict[str, bool]:
        direction = instruction.attributes.get("direction", "forward").strip()
        if direction != "forward":
            raise syntax.unsupported(instruction, f"The direction {quote(direction)}")
        house = self._defined.events.find(instruction)
        if house.kind != "house-event":
            raise syntax.malformed(instruction, "the name of a house event")
        return {house.id: syntax.truth(syntax.only(instruction, "constant"))}


def _entering(definition: Definition, path: Path) -> Path:
    if definition in path.entered:
        found = f"A path through {quote(definition.name)} leads back to it."
        raise Refusal("loop", found, "End that path in a sequence with no link.", definition.element.place)
    return replace(path, entered=(*path.entered, definition))
