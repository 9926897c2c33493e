"""The example workbooks, kept as text. Each file has a table per sheet, with its `columns` and `rows`."""

import tomllib
from importlib.resources import files

from reportgen.workbook.writing.template import template


def example_names() -> list[str]:
    return sorted(file.name.removesuffix(".toml") for file in files(__name__).iterdir() if file.name.endswith(".toml"))


def example(name: str, parts: tuple[str, ...] = ()) -> bytes:
    sheets = tomllib.loads(files(__name__).joinpath(f"{name}.toml").read_text(encoding="utf-8"))
    content = {
        sheet: [dict(zip(table["columns"], row, strict=False)) for row in table["rows"]]
        for sheet, table in sheets.items()
    }
    return template(parts, content)
