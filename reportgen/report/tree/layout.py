"""Places the boxes of one tree diagram, each gate above its inputs. All lengths are in points."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from reportgen.report import fonts
from reportgen.report.shapes import Frame, Spot, Text, TextBox, lines_of_text

COLUMN, ROW, BOX_WIDTH, BOX_HEIGHT = 69.0, 86.0, 64.0, 44.0
COLUMNS = 7  # the boxes that fit across a page
PAGE_WIDTH = 492.0
TRUNK = 5.0  # the room, on the left, for the line that joins several rows of one gate's inputs
_BUS = 10.0  # how far above its inputs a gate's line runs


@dataclass
class DrawnEvent:
    id: str
    lines: Sequence[str]
    note: str = ""
    symbol: str = ""  # a gate's name, or cause, consequence, transfer, omitted or continued
    mark: str = ""  # printed within the symbol
    asides: Sequence[str] = ()  # printed beside it: a gate's own chance, a long count, or a common cause
    label: str = ""  # of the triangle that transfers elsewhere lead to
    negated: bool = False
    top: bool = False
    first_input: int = 0  # above 0 for a box that stands for a gate's inputs from that one on
    children: list["DrawnEvent"] = field(default_factory=list)
    x: float = 0.0  # its middle
    y: float = 0.0  # its top

    def walk(self) -> Iterator["DrawnEvent"]:
        yield self
        for child in self.children:
            yield from child.walk()

    @property
    def right(self) -> float:
        return self.x + max([COLUMN / 2, *(13 + fonts.text_width(text, 6.8) for text in self.asides)])

    @property
    def foot(self) -> float:
        return self.y + BOX_HEIGHT

    @property
    def box(self) -> TextBox:
        rows = len(self.lines) + 1 if self.note else len(self.lines)
        first = self.y + BOX_HEIGHT / 2 + 6.5 - 4.1 * rows
        note = Text(self.x, first + 8.2 * len(self.lines), self.note, 6.8) if self.note else None
        frame = Frame(self.x - BOX_WIDTH / 2, self.y, BOX_WIDTH, BOX_HEIGHT)
        return TextBox(frame, lines_of_text(self.x, first, self.lines, 7, 8.1), note)

    @property
    def symbol_at(self) -> Spot:
        return Spot(self.x, self.foot + 4)

    @property
    def in_symbol(self) -> Text:
        drop = 21.5 if self.symbol == "transfer" else 18.5
        return Text(self.x, self.foot + drop, self.mark, 6.5)

    @property
    def beside_symbol(self) -> list[Text]:
        return lines_of_text(self.x + 12, self.foot + 10, self.asides, 6.8, 9)

    @property
    def triangle_at(self) -> Spot:
        return Spot(self.x - 25, self.foot + 2.5)

    @property
    def in_triangle(self) -> Text:
        return Text(self.x - 25, self.foot + 21.5, self.label, 6.5)

    @property
    def ring_at(self) -> Spot:
        """The ring negates it."""
        return Spot(self.x, self.y - 3)

    def beside_ring(self, words: str) -> Text:
        return Text(self.x + 5, self.y - 2, words, 6.5)

    def beneath(self, words: str) -> Text:
        return Text(self.x, self.foot + 10, words, 7)

    @property
    def wires(self) -> str:
        """The SVG path from its foot to each of its inputs."""
        if not self.children:
            return f"M{self.x:g},{self.foot:g} v4"
        buses = sorted({child.y - _BUS for child in self.children})
        path = [f"M{self.x:g},{self.foot:g} V{buses[0]:g}"]
        start = self.x
        if len(buses) > 1:
            start = 1.0
            path.append(f"H{start:g} V{buses[-1]:g}")
        path += [f"M{start:g},{child.y - _BUS:g} H{child.x:g} V{child.y:g}" for child in self.children]
        return " ".join(path)


def place(root: DrawnEvent) -> tuple[float, float]:
    """Sets every box's position, and returns the diagram's width and height."""
    if len(root.children) > COLUMNS:
        _place_in_rows(root)
    else:
        _place_branch(root, 0)
        _shift(root, COLUMN / 2 + 3.5 - min(node.x for node in root.walk()))
    return max(node.right for node in root.walk()), max(node.y for node in root.walk()) + ROW - 16


def _place_in_rows(root: DrawnEvent) -> None:
    root.x, root.y = TRUNK + COLUMNS * COLUMN / 2, 1
    for number, child in enumerate(root.children):
        row, column = divmod(number, COLUMNS)
        child.x, child.y = TRUNK + (column + 0.5) * COLUMN, (row + 1) * ROW + 1


def _place_branch(node: DrawnEvent, depth: int) -> None:
    """Each input's branch goes as far left as those before it allow, so a branch may spread beneath a root cause."""
    rightmost: dict[float, float] = {}  # by row
    for child in node.children:
        _place_branch(child, depth + 1)
        clearances = [rightmost[own.y] + COLUMN - own.x for own in child.walk() if own.y in rightmost]
        _shift(child, max(clearances, default=0.0))
        rightmost |= {own.y: own.x for own in child.walk()}
    node.x = (node.children[0].x + node.children[-1].x) / 2 if node.children else 0.0
    node.y = depth * ROW + 1


def _shift(branch: DrawnEvent, distance: float) -> None:
    for node in branch.walk():
        node.x += distance
