"""Divides a tree into diagrams that fit a page. Each gate is drawn once, with all its inputs; wherever else it is
used, a transfer triangle says where."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from string import ascii_lowercase
from typing import NamedTuple

from reportgen.analysis.tree.results import TreeResults
from reportgen.model.tree import Tree, TreeEvent
from reportgen.report import figures, fonts
from reportgen.report.shapes import Spot, Text
from reportgen.report.tree.layout import BOX_WIDTH, COLUMNS, PAGE_WIDTH, ROW, DrawnEvent, place

MOST_GATES = 300
_MOST_HEIGHT = 4 * ROW  # so that two diagrams fit down a page
_MOST_INPUTS = 6 * COLUMNS  # of one gate in one diagram, which then fills a page
_LEAST_WIDTH, _GAP = 110.0, 12.0  # points: the room for a title, and between diagrams
_BOX_LINES = 4
_IN_KEY = ("AND", "OR", "XOR", "INHIBIT", "NOT", "HOUSE", "cause", "consequence", "transfer", "transferred")
_KEY_WIDTH, _KEY_STEP = 490, 62  # points, at most


class KeyEntry(NamedTuple):
    symbol: str
    at: Spot

    def beneath(self, words: str) -> Text:
        return Text(self.at.x, 35, words, 7)


class Key(NamedTuple):
    width: int
    entries: Sequence[KeyEntry]


@dataclass(frozen=True)
class TreeDrawing:
    number: int
    title: str
    nodes: Sequence[DrawnEvent]  # its root first
    width: float
    height: float
    used_in: Sequence[int]  # the diagrams with a transfer to its root

    @property
    def room(self) -> float:
        return max(self.width, _LEAST_WIDTH)


@dataclass(frozen=True)
class TreeDrawings:
    diagrams: Sequence[TreeDrawing]
    drawn_in: Mapping[str, int]  # each gate's diagram
    left_out: Sequence[str]  # the gates that are in none

    @cached_property
    def nodes(self) -> list[DrawnEvent]:
        return [node for diagram in self.diagrams for node in diagram.nodes]

    @property
    def symbols(self) -> set[str]:
        return {node.symbol for node in self.nodes} | {"transferred" for node in self.nodes if node.label}

    @property
    def key(self) -> Key:
        used = self.symbols
        shown = [symbol for symbol in _IN_KEY if symbol in used]
        step = min(_KEY_STEP, _KEY_WIDTH // len(shown))
        entries = [KeyEntry(symbol, Spot(step * (number + 0.5), 2)) for number, symbol in enumerate(shown)]
        return Key(step * len(shown), entries)

    @property
    def gate_count(self) -> int:
        return len(self.drawn_in) + len(self.left_out)

    @property
    def most_gates(self) -> int:
        return MOST_GATES

    @property
    def has_counts(self) -> bool:
        gates = (node for node in self.nodes if node.symbol in ("OR", "XOR"))
        return any(node.mark or any(not text.startswith("×") for text in node.asides) for node in gates)

    @property
    def has_chances(self) -> bool:
        return any(text.startswith("×") for node in self.nodes for text in node.asides)

    @property
    def cut_off(self) -> list[str]:
        """The gates left out that are inputs to one that is drawn."""
        return list(dict.fromkeys(node.id for node in self.nodes if node.symbol == "omitted"))

    @property
    def rows(self) -> list[list[TreeDrawing]]:
        """In order, side by side where they fit."""
        rows: list[list[TreeDrawing]] = []
        for diagram in self.diagrams:
            if not rows or sum(own.room + _GAP for own in rows[-1]) + diagram.room > PAGE_WIDTH:
                rows.append([])
            rows[-1].append(diagram)
        return rows


def gate_symbol(gate: TreeEvent) -> tuple[str, str]:
    """The standard symbol for a gate's logic, and what is printed in it."""
    least, most = gate.span
    count = len(gate.inputs)
    if gate.gate in ("INHIBIT", "NOT"):
        return gate.gate, ""
    if most == count and least in (1, count):
        needs_all = least == count > 1 or gate.gate == "AND"
        return "AND" if needs_all else "OR", ""
    if least == most:
        return "XOR", "" if least == 1 else f"={least}"
    return "OR", f"{least}/{count}" if most == count else f"{least}–{most}"


def group_marks(tree: Tree) -> dict[str, str]:
    """What is printed beside the members of each Common cause, since its label may be of any length."""
    return {label: f"CC{number}" for number, label in enumerate(tree.groups, 1)}


def draw_tree(tree: Tree, results: TreeResults, names: Mapping[str, str]) -> TreeDrawings:
    all_tops = set(tree.tops)
    tops = list(dict.fromkeys([*(id_ for id_ in results.targets if id_ in all_tops), *tree.tops]))
    chosen = _gates_to_draw(tree, tops)
    draughtsman = _Draughtsman(tree, results, names, chosen)
    roots: list[DrawnEvent] = []
    waiting = [(id_, 0) for id_ in reversed(tops) if id_ in chosen]
    while waiting:  # depth first, so that a branch's diagrams stay together
        id_, first_input = waiting.pop()
        if (id_, first_input) not in draughtsman.opened:
            roots.append(draughtsman.draw(id_, first_input))
            transfers = [(node.id, node.first_input) for node in roots[-1].walk() if node.symbol == "transfer"]
            waiting += reversed(transfers)
            waiting += (transfer for transfer in transfers if transfer[1])  # the rest of a gate's inputs comes next
    used_in = _label_transfers(roots)
    diagrams = []
    drawn_in: dict[str, int] = {}
    for number, root in enumerate(roots, 1):
        title = names[root.id] + (", continued" if root.first_input else "")
        users = used_in.get((root.id, root.first_input), [])
        diagrams.append(TreeDrawing(number, title, list(root.walk()), *place(root), users))
        drawn_in |= {node.id: number for node in root.walk() if node.children and not node.first_input}
    left_out = [event.id for event in tree.events if event.inputs and event.id not in drawn_in]
    return TreeDrawings(diagrams, drawn_in, left_out)


def _gates_to_draw(tree: Tree, tops: Sequence[str]) -> set[str]:
    """The main top event's tree if it fits, then each other that fits whole, then the gates nearest the other tops."""
    chosen: set[str] = set()
    too_large = []
    for top in tops:
        room = MOST_GATES - len(chosen)
        own = _nearest(tree, [top], chosen, room + 1)
        if len(own) <= room:
            chosen.update(own)
        else:
            too_large.append(top)
            if top == tops[0]:  # its upper half matters more than the last of the small trees
                chosen.update(own[: MOST_GATES // 2])
    return chosen | set(_nearest(tree, too_large, chosen, MOST_GATES - len(chosen)))


def _nearest(tree: Tree, tops: Sequence[str], known: set[str], most: int) -> list[str]:
    """The gates at and beneath these, level by level, other than those known."""
    found: list[str] = []
    waiting, seen = list(tops), set(tops)
    for id_ in waiting:  # which grows
        if len(found) == most:
            break
        if id_ not in known:
            found.append(id_)
        for given in tree.by_id[id_].inputs:
            if given.id not in seen and given.id in tree.by_id and tree.by_id[given.id].inputs:
                seen.add(given.id)
                waiting.append(given.id)
    return found


def _label_transfers(roots: Sequence[DrawnEvent]) -> dict[tuple[str, int], list[int]]:
    """Labels both ends of each transfer: 3 for the root of diagram 3, and 3a for a gate within it. Returns the
    diagrams that transfer to each gate."""
    used_in: dict[tuple[str, int], list[int]] = {}
    transfers = [(at, node) for at, root in enumerate(roots, 1) for node in root.walk() if node.symbol == "transfer"]
    for number, node in transfers:
        users = used_in.setdefault((node.id, node.first_input), [])
        if number not in users:
            users.append(number)
    labels = {}
    for number, root in enumerate(roots, 1):
        letters = iter(ascii_lowercase)
        for node in root.walk():
            if node.children and (node.id, node.first_input) in used_in:
                node.label = str(number) if node is root else f"{number}{next(letters)}"
                labels[node.id, node.first_input] = node.label
    for _, node in transfers:
        node.mark = labels[node.id, node.first_input]
    return used_in


class _Draughtsman:
    def __init__(self, tree: Tree, results: TreeResults, names: Mapping[str, str], chosen: set[str]) -> None:
        self._tree, self._results, self._names, self._chosen = tree, results, names, chosen
        self._top = {ranked.id for ranked in results.root_causes if ranked.top}
        self._group_marks = group_marks(tree)
        self.opened: set[tuple[str, int]] = set()  # each gate drawn, with the first of its inputs in that diagram

    def draw(self, id_: str, first_input: int) -> DrawnEvent:
        """Opens gates level by level, for as long as they fit the page."""
        root = self._rest_of(id_, first_input) if first_input else self._node(id_)
        self._open(root)
        self.opened.add((id_, first_input))
        waiting = list(root.children) if len(root.children) <= COLUMNS else []
        for node in waiting:  # which grows
            if node.symbol != "transfer" or (node.id, 0) in self.opened:
                continue
            if len(self._tree.by_id[node.id].inputs) > COLUMNS:
                continue
            self._open(node)
            width, height = place(root)
            if width > PAGE_WIDTH or height > _MOST_HEIGHT:
                node.children, node.symbol, node.mark, node.asides = [], "transfer", "", ()
            else:
                self.opened.add((node.id, 0))
                waiting += node.children
        return root

    def _open(self, node: DrawnEvent) -> None:
        gate = self._tree.by_id[node.id]
        inputs = gate.inputs[node.first_input :]
        shown = inputs if len(inputs) <= _MOST_INPUTS else inputs[: _MOST_INPUTS - 1]
        node.children = [self._node(given.id, given.negated) for given in shown]
        if len(shown) < len(inputs):
            node.children.append(self._rest_of(node.id, node.first_input + len(shown)))
        if node.first_input:  # the gate's symbol over some of its inputs would misstate the logic
            node.symbol = "continued"
            return
        node.symbol, count = gate_symbol(gate)
        node.asides = list(_asides(gate, count if len(count) > 3 else ""))
        node.mark = count if len(count) <= 3 else ""

    def _rest_of(self, id_: str, first_input: int) -> DrawnEvent:
        text = f"Inputs {first_input + 1:,} to {len(self._tree.by_id[id_].inputs):,} of {self._names[id_]}"
        return DrawnEvent(id_, _wrapped(text, _BOX_LINES), symbol="transfer", first_input=first_input)

    def _node(self, id_: str, negated: bool = False) -> DrawnEvent:
        chance, event = self._results.events.get(id_), self._tree.by_id.get(id_)
        note = figures.estimate(chance) if chance else ""
        node = DrawnEvent(id_, _box_lines(self._names[id_], id_), note, negated=negated, top=id_ in self._top)
        if event is None:
            node.symbol = "consequence"
        elif event.inputs:
            node.symbol = "transfer" if id_ in self._chosen else "omitted"
        elif event.gate:
            node.symbol, node.mark = "HOUSE", "on" if event.probability else "off"
        else:
            node.symbol = "cause"
            node.asides = [self._group_marks[event.common_cause]] if event.common_cause else []
        return node


def _asides(gate: TreeEvent, count: str) -> Iterator[str]:
    if gate.probability not in (None, 1):
        yield f"× {figures.entered(gate.probability)}"
    if count:
        yield count


def _wrapped(text: str, most_lines: int) -> tuple[str, ...]:
    return fonts.wrap(text, 7, BOX_WIDTH - 4, most_lines)


def _box_lines(name: str, id_: str) -> tuple[str, ...]:
    """A name that is cut short might be another's, so its ID goes with it."""
    lines = _wrapped(name, _BOX_LINES)
    if not lines or not lines[-1].endswith("…"):
        return lines
    of_id = _wrapped(id_, _BOX_LINES)
    if of_id[-1].endswith("…"):  # long IDs mostly differ at their ends
        return (*_wrapped(id_, 2), *_wrapped(id_[-20:], 2))
    return (*_wrapped(name, _BOX_LINES - len(of_id)), *of_id) if len(of_id) < _BOX_LINES else of_id
