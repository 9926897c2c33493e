"""The looks of what is added. They follow the workbook's own, whose numbers so stay as they are."""

from xml.dom.minidom import Element

from reportgen.workbook.writing.extending.package import Package, add, children, recount, section

_ORDER = ("numFmts", "fonts", "fills", "borders", "cellStyleXfs", "cellXfs")
_BUILT_IN = {"General": 0, "#,##0": 3, "@": 49}
_LAST_BUILT_IN = 163


class AddedStyles:
    def __init__(self, package: Package) -> None:
        found = package.related(package.main, "styles")
        self._root = package.root(found[0][1] if found else package.add_part("styles", "styles", "styleSheet")[0])
        self._made: dict[str, int] = {}
        if not children(self._list("cellXfs"), "xf"):  # the first of each list is what a plain cell has
            add(self._list("fonts"), "font")
            add(self._list("borders"), "border")
            recount(self._list("fonts"))
            for pattern in ("none", "gray125"):
                add(add(self._list("fills"), "fill"), "patternFill", patternType=pattern)
            self._add_style()

    def _list(self, tag: str) -> Element:
        return section(self._root, tag, _ORDER)

    def _add_style(self, **given: int) -> Element:
        plain = {"numFmtId": 0, "fontId": 0, "fillId": 0, "borderId": 0}
        return add(self._list("cellXfs"), "xf", None, "", **plain | given)

    def header(self, colour: str) -> int:
        if colour not in self._made:
            font = add(self._list("fonts"), "font")
            add(font, "b")
            add(font, "sz", val=11)
            add(font, "color", rgb="FFFFFFFF")
            add(font, "name", val="Calibri")
            pattern = add(add(self._list("fills"), "fill"), "patternFill", patternType="solid")
            add(pattern, "fgColor", rgb=f"FF{colour}")
            font_id, fill_id = (recount(self._list(tag)) - 1 for tag in ("fonts", "fills"))
            style = self._add_style(fontId=font_id, fillId=fill_id, applyFont=1, applyFill=1, applyAlignment=1)
            add(style, "alignment", vertical="center", wrapText=1)
            self._made[colour] = recount(self._list("cellXfs")) - 1
        return self._made[colour]

    def entry(self, number_format: str) -> int:
        """A cell to fill in, which is open even on a protected sheet."""
        if number_format not in self._made:
            style = self._add_style(numFmtId=self._format(number_format), applyNumberFormat=1, applyProtection=1)
            add(style, "protection", locked=0)
            self._made[number_format] = recount(self._list("cellXfs")) - 1
        return self._made[number_format]

    def _format(self, code: str) -> int:
        if code in _BUILT_IN:
            return _BUILT_IN[code]
        taken = (int(known.getAttribute("numFmtId")) for known in self._root.getElementsByTagNameNS("*", "numFmt"))
        number = max([_LAST_BUILT_IN, *taken]) + 1
        add(self._list("numFmts"), "numFmt", numFmtId=number, formatCode=code)
        recount(self._list("numFmts"))
        return number
