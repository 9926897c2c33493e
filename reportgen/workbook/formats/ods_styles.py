"""The styles of an OpenDocument file: what is struck, raised or hidden, and number formats as Excel writes them."""

import re
from dataclasses import dataclass, field

from reportgen.workbook.formats.wording import Wording, wording_of
from reportgen.workbook.formats.zipped_xml import Attributes, Handler, local_names

_NUMBER_STYLES = ("number-style", "currency-style", "percentage-style", "text-style")
_MOST_PARENTS = 20


@dataclass
class _NumberStyle:
    is_percent: bool
    code: str = ""
    others: list[tuple[str, str]] = field(default_factory=list)  # a condition, and the style for values that meet it


class OdsStyles(Handler):
    def __init__(self) -> None:
        self._styles: dict[tuple[str, str], Attributes] = {}  # by family and name
        self._numbers: dict[str, _NumberStyle] = {}
        self._style: Attributes | None = None
        self._number: _NumberStyle | None = None
        self._position = 0  # of text among the digits, counted from the decimal point
        self._looks: dict[str, tuple[bool, Wording | None]] = {}

    def start(self, tag: str, attributes: Attributes) -> None:
        named = local_names(attributes)
        if tag == "style":
            self._style = self._styles[named.get("family", ""), named.get("name", "")] = named
        elif tag in _NUMBER_STYLES:
            self._number = self._numbers[named.get("name", "")] = _NumberStyle(tag == "percentage-style")
        elif self._style is not None and tag in ("text-properties", "table-properties"):
            self._style |= named
        elif self._number and tag == "map":
            condition = named.get("condition", "").removeprefix("value()").replace("!=", "<>")
            self._number.others.append((condition, named.get("apply-style-name", "")))
        elif self._number:
            self._number.code += _places(tag, named)
            self._position = min(int(named.get("position", 0)), 30)

    def end(self, tag: str, text: str) -> None:
        if tag == "style":
            self._style = None
        elif tag in _NUMBER_STYLES:
            self._number = None
        elif self._number and tag == "currency-symbol":
            self._number.code += f"[${text}]"
        elif self._number and tag == "text":
            quoted = '"' + text.replace('"', "") + '"'
            self._number.code += quoted.replace("%", '"%"') if self._number.is_percent else quoted
        elif self._number and tag == "embedded-text":
            self._number.code = _with_embedded(self._number.code, text, self._position)

    def _property(self, family: str, name: str, wanted: str) -> str | None:
        for _ in range(_MOST_PARENTS):
            style = self._styles.get((family, name), {})
            if wanted in style or "parent-style-name" not in style:
                return style.get(wanted)
            name = style["parent-style-name"]
        return None

    def is_struck(self, family: str, name: str) -> bool | None:
        """None if the style does not say."""
        # LibreOffice gives a run of text only the line's type, and other programs only its style.
        line = {self._property(family, name, f"text-line-through-{part}") for part in ("style", "type")} - {None}
        return "none" not in line if line else None

    def height(self, name: str) -> int | None:
        """Of a run of text: 1 if raised, -1 if lowered, None if the style does not say."""
        position = self._property("text", name, "text-position")
        if position is None:
            return None
        if position.startswith(("sub", "-")):
            return -1
        return 0 if re.match(r"0+(\.0*)?%", position) else 1

    def is_hidden_sheet(self, name: str) -> bool:
        return self._property("table", name, "display") == "false"

    def look(self, name: str) -> tuple[bool, Wording | None]:
        """Whether a cell of this style is struck through, and the words of its number format."""
        if name not in self._looks:
            number_style = self._numbers.get(self._property("table-cell", name, "data-style-name") or "")
            wording = wording_of(self._format(number_style)) if number_style else None
            self._looks[name] = bool(self.is_struck("table-cell", name)), wording
        return self._looks[name]

    def _format(self, style: _NumberStyle) -> str:
        others = [
            f"[{condition}]{self._numbers[name].code}" for condition, name in style.others if name in self._numbers
        ]
        return ";".join([*others, style.code])[:1000]


def _with_embedded(code: str, text: str, position: int) -> str:
    """`code` ends in a number's places. Puts `text` among them, so many digits before the decimal point."""
    tokens = re.findall(r'"[^"]*"|\[[^\]]*\]|.', code)
    end = tokens.index(".") if "." in tokens else len(tokens)
    places = [at for at in range(end) if tokens[at] in "0#"]
    quoted = '"' + text.replace('"', "") + '"'
    if position < len(places):
        tokens.insert(places[-position] if position > 0 else end, quoted)
    elif places:
        tokens.insert(places[0], "#" + quoted + "#" * (position - len(places)))
    return "".join(tokens)


def _places(tag: str, named: Attributes) -> str:
    if tag != "number":
        return {"scientific-number": "0.0E+0", "fraction": "?/?", "text-content": "@"}.get(tag, "")
    commas = "," * (len(named.get("display-factor", "1").partition(".")[0]) // 3)
    if "decimal-places" not in named and not commas:
        return "General"
    whole = "0" * min(int(named.get("min-integer-digits", 1)), 30)
    if named.get("grouping") == "true":
        whole = "#," + whole.rjust(3, "#")
    decimals = min(int(named.get("decimal-places", 0)), 30)
    least = min(int(named.get("min-decimal-places", decimals)), decimals)
    fraction = "." + ("0" * least).ljust(decimals, "#") if decimals else ""
    return (whole or "#") + fraction + commas
