"""What xlrd does not give of an .xls file: its simple formulas, its marks of stale values, and a true string count."""

import io
import struct
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field

from openpyxl.utils.cell import get_column_letter
from xlrd.book import unpack_SST_table
from xlrd.compdoc import CompDoc

_FORMULA = 0x06
_SHARED_FORMULA = 0x4BC
_STRINGS = 0xFC
_CONTINUE = 0x3C
_BEGIN = 0x809
_END = 0x0A
_SHEET = 0x85
_CALCULATION_MODE = 0x0D
_UNCALCULATED = 0x5E
_CALCULATE_ON_SAVE = 0x5F
_WANTED = {_FORMULA, _SHARED_FORMULA, _CALCULATION_MODE, _UNCALCULATED, _CALCULATE_ON_SAVE}
_FUNCTIONS = {0: "COUNT", 4: "SUM", 5: "AVERAGE", 27: "ROUND", 169: "COUNTA", 228: "SUMPRODUCT", 344: "SUBTOTAL"}
_OPERATORS = {0x03: "+", 0x05: "*", 0x06: "/", 0x10: ","}
_HEAD = struct.Struct("<HH")


@dataclass
class SheetFormulas:
    texts: dict[tuple[int, int], str] = field(default_factory=dict)  # by cell; blank for one that is not a simple sum
    are_stale: bool = False


def workbook_stream(content: bytes) -> bytes:
    """The records of Excel 97 and later, out of the compound file that holds them. Empty for an earlier version."""
    memory, start, length = CompDoc(content, logfile=io.StringIO()).locate_named_stream("Workbook")
    return bytes(memory[start : start + length]) if memory else b""


def _records(stream: bytes, at: int) -> Iterator[tuple[int, int, int]]:
    """The kind, start and end of each record of the part that begins at `at`, without those of its charts."""
    depth = 0
    last = len(stream) - 4
    while at <= last:
        kind, length = _HEAD.unpack_from(stream, at)
        at += 4 + length
        if kind in (_BEGIN, _END):
            depth += 1 if kind == _BEGIN else -1
            if depth <= 0:
                return
        elif depth == 1:
            yield kind, at - length, at


def with_true_string_count(stream: bytes) -> bytes:
    """Some writers count more strings than they store. Excel overlooks it, and xlrd does not."""
    pieces: list[bytes] = []
    count_at = 0
    for kind, start, end in _records(stream, 0):
        if kind == _STRINGS or (pieces and kind == _CONTINUE):
            count_at = count_at or start + 4
            pieces.append(stream[start:end])
        elif pieces:
            break
    if not pieces:
        return stream

    def is_too_many(count: int) -> bool:
        try:
            unpack_SST_table(pieces, count)
        except (AssertionError, IndexError, struct.error):
            return True
        return False

    most = min(int.from_bytes(stream[count_at : count_at + 4], "little"), sum(map(len, pieces)) // 3)
    count = bisect_left(range(most + 1), True, key=is_too_many) - 1
    return stream[:count_at] + count.to_bytes(4, "little") + stream[count_at + 4 :]


def sheet_starts(stream: bytes) -> list[int]:
    """Of each worksheet, in xlrd's order."""
    sheets = (start for kind, start, _ in _records(stream, 0) if kind == _SHEET and stream[start + 5] == 0)
    return [int.from_bytes(stream[start : start + 4], "little") for start in sheets]


def read_formulas(stream: bytes, sheet_start: int) -> SheetFormulas:
    own: dict[tuple[int, int], bytes] = {}
    shared: dict[bytes, bytes] = {}  # by the token that points to them
    marks: dict[int, bytes] = {}
    tokens = b""
    for kind, start, end in _records(stream, sheet_start):
        if kind not in _WANTED:
            continue
        if kind == _FORMULA:
            row, column = _HEAD.unpack_from(stream, start)
            tokens = own[row, column] = _tokens(stream[start + 20 : end])
        elif kind == _SHARED_FORMULA:
            shared[tokens] = _tokens(stream[start + 8 : end])
        else:
            marks[kind] = stream[start:end]
    texts = {(row + 1, at + 1): _text(shared.get(code, code), row, at) for (row, at), code in own.items()}
    never_calculated = marks.get(_CALCULATION_MODE) == marks.get(_CALCULATE_ON_SAVE) == b"\0\0"
    return SheetFormulas(texts, _UNCALCULATED in marks or never_calculated)


def _tokens(data: bytes) -> bytes:
    return data[2 : 2 + int.from_bytes(data[:2], "little")]


def _text(tokens: bytes, row: int, column: int) -> str:
    """A formula's tokens are in reverse Polish order. Blank if one of them has no place in a sum."""
    stack: list[str] = []
    at = 0
    try:
        while at < len(tokens):
            at += 1 + _apply(tokens[at], tokens[at + 1 : at + 9], stack, row, column)
    except (LookupError, struct.error):
        return ""
    return f"={stack[0]}" if len(stack) == 1 else ""


def _apply(token: int, data: bytes, stack: list[str], row: int, column: int) -> int:
    """Applies one token to the stack, and gives the length of its data."""
    kind = token if token < 0x20 else token & 0x1F | 0x20  # the other bits say how its result is used
    origin = (row, column) if kind in (0x2C, 0x2D) else None
    match kind:
        case 0x24 | 0x2C:  # a cell
            top, left = _HEAD.unpack_from(data)
            stack.append(_cell(top, left, origin))
            return 4
        case 0x25 | 0x2D:  # a range
            top, bottom, left, right = struct.unpack_from("<4H", data)
            stack.append(f"{_cell(top, left, origin)}:{_cell(bottom, right, origin)}")
            return 8
        case 0x1E:  # a whole number
            stack.append(str(int.from_bytes(data[:2], "little")))
            return 2
        case 0x19 if not data[0] & 0x0E:  # spacing, or SUM of one argument
            if data[0] & 0x10:
                stack.append(f"SUM({stack.pop()})")
            return 3
        case 0x21 | 0x22:  # a function, with a fixed number of arguments (of ours, only ROUND) or with any
            count, number = struct.unpack_from("<BH", data if kind == 0x22 else b"\2" + data)
            arguments = [stack.pop() for _ in range(count)]
            stack.append(f"{_FUNCTIONS[number]}({','.join(reversed(arguments))})")
            return 3 if kind == 0x22 else 2
        case 0x12 | 0x15:  # a leading plus, or brackets
            stack.append(f"({stack.pop()})" if kind == 0x15 else stack.pop())
            return 0
    second, first = stack.pop(), stack.pop()
    stack.append(first + _OPERATORS[kind] + second)
    return 0


def _cell(row: int, column_and_flags: int, origin: tuple[int, int] | None) -> str:
    """In a shared formula, a relative reference is an offset from `origin`."""
    column = column_and_flags & 0xFF
    if origin and column_and_flags & 0x8000:
        row = (row + origin[0]) & 0xFFFF
    if origin and column_and_flags & 0x4000:
        column = (column + origin[1]) & 0xFF
    return f"{get_column_letter(column + 1)}{row + 1}"
