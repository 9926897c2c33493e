"""Lays a tree out in the usual way: each gate above its inputs, a shared cause wherever it is used, and a transfer
triangle where a branch goes on in another diagram."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from reportgen.analysis.tree.results import TreeResults
from reportgen.model.tree import Tree, TreeEvent
from reportgen.report import figures, fonts

COLUMN, ROW, BOX_WIDTH, BOX_HEIGHT = 70.0, 86.0, 65.0, 44.0  # points
_COLUMNS, _ROWS, _MOST_DIAGRAMS = 7, 4, 6


@dataclass
class Node:
    id: str  # blank for the box that stands for inputs left out
    lines: Sequence[str]
    note: str = ""
    symbol: str = ""  # a gate's name, or cause, transfer or undeveloped
    mark: str = ""  # printed within the symbol
    chance: str = ""  # the gate's own, printed beside it
    negated: bool = False
    top: bool = False
    children: list["Node"] = field(default_factory=list)
    x: float = 0.0  # its middle
    y: float = 0.0  # its top

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.walk()


@dataclass(frozen=True)
class TreeDrawing:
    title: str
    nodes: Sequence[Node]
    width: float
    height: float


class _Draughtsman:
    def __init__(self, tree: Tree, results: TreeResults, names: Mapping[str, str]) -> None:
        self._tree, self._results, self._names = tree, results, names
        self._top = {ranked.id for ranked in results.root_causes if ranked.top}
        self.queue = [id_ for id_ in results.targets if id_ in tree.tops]
        self.drawn_in: dict[str, int] = {}

    def _node(self, id_: str, negated: bool = False) -> Node:
        chance, event = self._results.events.get(id_), self._tree.by_id.get(id_)
        node = Node(
            id_,
            fonts.wrap(self._names[id_], 7, BOX_WIDTH - 5, 4),
            figures.estimate(chance) if chance else "",
            negated=negated,
            top=id_ in self._top,
        )
        node.symbol = "undeveloped" if event is None or event.inputs else event.gate or "cause"
        return node

    def _weight(self, id_: str) -> float:
        found = (
            target.importance[id_].criticality for target in self._results.targets.values() if id_ in target.importance
        )
        return next((abs(value) for value in found if math.isfinite(value)), 1.0)

    def _open(self, node: Node, gate: TreeEvent) -> None:
        inputs = list(dict.fromkeys(gate.inputs))
        shown = inputs if len(inputs) <= _COLUMNS else sorted(inputs, key=lambda i: -self._weight(i.id))[: _COLUMNS - 1]
        node.children = [self._node(*given) for given in shown]
        if len(shown) < len(inputs):
            node.children.append(Node("", [f"{len(inputs) - len(shown):,} more", "inputs"], symbol="undeveloped"))
        node.symbol, node.mark = gate_symbol(gate)
        node.chance = "" if gate.probability in (None, 1) else f"× {figures.entered(gate.probability)}"

    def draw(self, root: str, number: int) -> TreeDrawing:
        """Opens gates level by level, for as long as they fit the page."""
        waiting, columns = [(top := self._node(root), 0)], 1
        for node, depth in waiting:
            gate = self._tree.by_id.get(node.id)
            if gate is None or not gate.inputs or node.id in self.drawn_in:
                continue
            more = min(len(set(gate.inputs)), _COLUMNS) - 1
            if depth + 1 >= _ROWS or columns + more > _COLUMNS:
                self.queue.append(node.id)
                continue
            self._open(node, gate)
            self.drawn_in[node.id], columns = number, columns + more
            waiting += [(child, depth + 1) for child in node.children]
        _place(top, 0, 0)
        nodes = list(top.walk())
        return TreeDrawing(
            f"Diagram {number}: {self._names[root]}",
            nodes,
            columns * COLUMN + 16 * (columns == 1),
            max(n.y for n in nodes) + ROW - 14,
        )


def gate_symbol(gate: TreeEvent) -> tuple[str, str]:
    """The standard symbol for a gate's logic, and what is printed in it."""
    (least, most), count = gate.span, len(gate.inputs)
    if gate.gate in ("INHIBIT", "NOT"):
        return gate.gate, ""
    if most == count and least in (1, count):
        return ("AND" if least == count > 1 or gate.gate == "AND" else "OR"), ""
    if least == most:
        return "XOR", "" if least == 1 else f"={least}"
    return "OR", f"{least}/{count}" if most == count else f"{least}–{most}"


def _place(node: Node, column: int, depth: int) -> int:
    """Returns the first free column after it."""
    end = column
    for child in node.children:
        end = _place(child, end, depth + 1)
    node.x = (node.children[0].x + node.children[-1].x) / 2 if node.children else (column + 0.5) * COLUMN
    node.y = depth * ROW + 1
    return max(end, column + 1)


def draw_tree(tree: Tree, results: TreeResults, names: Mapping[str, str]) -> list[TreeDrawing]:
    draughtsman, drawings = _Draughtsman(tree, results, names), list[TreeDrawing]()
    for root in draughtsman.queue:  # which grows
        if root not in draughtsman.drawn_in and len(drawings) < _MOST_DIAGRAMS:
            drawings.append(draughtsman.draw(root, len(drawings) + 1))
    for node in (node for drawing in drawings for node in drawing.nodes):
        if not node.children and node.id in draughtsman.drawn_in:
            node.symbol, node.mark = "transfer", str(draughtsman.drawn_in[node.id])
    return drawings
