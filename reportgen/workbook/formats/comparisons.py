"""Finds what a formula compares with what. IronCalc calculates soundly with tiny numbers, but cannot compare them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from openpyxl.formula.tokenizer import Token, Tokenizer

Pair = tuple[str, str]  # two expressions, without their =

_COMPARING = {"=", "<>", "<", ">", "<=", ">="}
_SOUND = frozenset(  # the functions that compare no numbers, or do so exactly
    "ABS AND AVERAGE CHOOSE COLUMN CONCAT CONCATENATE COUNT COUNTA EXP FALSE GEOMEAN IF IFERROR IFNA IFS INDEX INT "  # noqa: SIM905
    "ISBLANK ISERROR ISNA ISNUMBER ISTEXT LARGE LET LN LOG LOG10 MAX MEDIAN MIN N NA NOT OR POWER PRODUCT "
    "ROUND ROUNDDOWN ROUNDUP ROW SIGN SMALL SQRT SUBTOTAL SUM SUMPRODUCT TEXT TRUE TRUNC VALUE XOR".split()
)
_SEEKING = {"MATCH", "XMATCH", "LOOKUP", "XLOOKUP", "VLOOKUP", "HLOOKUP", "RANK", "RANK.EQ", "RANK.AVG"}
# The argument at which pairs of a range and a criterion start.
_FIRST_CRITERION = {"COUNTIF": 0, "COUNTIFS": 0, "SUMIF": 0, "AVERAGEIF": 0}
_FIRST_CRITERION |= {"SUMIFS": 1, "AVERAGEIFS": 1, "MAXIFS": 1, "MINIFS": 1}


@dataclass
class _Brackets:
    """A function's call, or plain brackets, as far as they have been read."""

    opening: str = ""
    arguments: list[list[str]] = field(default_factory=lambda: [[""]])  # each as the sides of its comparisons
    text: str = ""

    @property
    def function(self) -> str:
        return re.sub(r"_XL\w\w\.", "", self.opening.upper()).rstrip("({")

    def add(self, text: str) -> None:
        self.arguments[-1][-1] += text
        self.text += text


def compared(formula: str) -> list[Pair]:
    """Each pair of expressions in a well-formed formula whose numbers the engine may compare."""
    if not re.search("[<>=]", formula[1:]) and set(re.findall(r"([\w.]+)\(", formula.upper())) <= _SOUND:
        return []
    pairs: list[Pair] = []
    nest = [_Brackets()]
    for token in Tokenizer(formula).items:
        inner = nest[-1]
        if token.subtype == Token.OPEN:
            nest.append(_Brackets(token.value))
        elif token.subtype == Token.CLOSE and len(nest) > 1:
            pairs += [(_bound(left, nest), _bound(right, nest)) for left, right in _pairs(inner)]
            nest.pop()
            nest[-1].add(inner.opening + inner.text + token.value)
        elif token.type == Token.SEP:
            inner.arguments.append([""])
            inner.text += token.value
        elif token.type == Token.OP_IN and token.value in _COMPARING:
            inner.arguments[-1].append("")
            inner.text += token.value
        else:
            inner.add(token.value)
    return [*pairs, *_pairs(nest[0])]


def _pairs(brackets: _Brackets) -> Iterator[Pair]:
    for sides in brackets.arguments:
        yield from pairwise(sides)
    function = brackets.function
    arguments = _texts(brackets)
    if function in _SEEKING:
        yield from pairwise(arguments[:2])
    elif function == "SWITCH":
        yield from ((arguments[0], case) for case in arguments[1:-1:2])
    elif function in _FIRST_CRITERION:
        first = _FIRST_CRITERION[function]
        yield from zip(arguments[first::2], arguments[first + 1 :: 2], strict=False)
    elif function and function not in _SOUND:  # it may sort or match its arguments, or test them for 0
        yield from ((argument, other) for argument in arguments for other in ("0", argument) if argument)


def _texts(brackets: _Brackets) -> list[str]:
    """The arguments. One that is a comparison is a truth, and no number."""
    return [sides[0].strip() if len(sides) == 1 else "TRUE" for sides in brackets.arguments]


def _bound(expression: str, nest: list[_Brackets]) -> str:
    """The expression, with the names that each LET round it has defined."""
    for brackets in reversed(nest):
        earlier = _texts(brackets)[:-1] if brackets.function == "LET" else []
        if definitions := earlier[: len(earlier) // 2 * 2]:
            expression = f"{brackets.opening}{','.join(definitions)},{expression})"
    return expression
