"""Rewrites the files that are derived from the schema and from the examples' text. `make generated` runs it."""

from pathlib import Path

from reportgen.workbook import schema
from reportgen.workbook.examples import example, example_names
from reportgen.workbook.writing.template import template

ROOT = Path(__file__).resolve().parents[1]


def _table(headers: list[str], rows: list[list[str]]) -> list[str]:
    return [f"| {' | '.join(row)} |" for row in [headers, ["---"] * len(headers), *rows]]


def _added_by(column: schema.Column, sheet: schema.Sheet) -> str:
    return f" (`--with {column.part}`)" if column.part not in ("", *sheet.part.split()[:1]) else ""


def _sheet(sheet: schema.Sheet) -> list[str]:
    rows = [
        [
            f"**{column.header}**" if column.required else column.header,
            column.kind.description,
            column.hint + _added_by(column, sheet),
            ", ".join(schema.SYNONYMS.get(column.header, ())),
        ]
        for column in sheet.own_columns
    ]
    added = f" `reportgen new FILE --with {sheet.part.split()[0]}` adds it." if sheet.part else ""
    about = f"{sheet.purpose} At most {sheet.most_rows:,} rows.{added}"
    return ["", f"## {sheet.name}", "", about, "", *_table(["Column", "Holds", "Meaning", "Also headed"], rows)]


def columns_page() -> str:
    settings = [
        [setting.name, setting.kind.description, setting.default, setting.hint] for setting in schema.ALL_SETTINGS
    ]
    lines = [
        "# Sheets, columns and settings",
        "",
        "<!-- Written by docs/generate.py from reportgen/workbook/schema.py. -->",
        "",
        "**Bold** columns are required. Any row may also have `Source` and `Notes`, which the report prints.",
        "[The workbook](workbook.md) says how cells are read.",
        "",
        "## Settings",
        "",
        "Two columns, **Setting** and **Value**. A blank value takes the default.",
        "",
        *_table(["Setting", "Holds", "Default", "Meaning"], settings),
        *(line for sheet in schema.ALL_SHEETS if sheet is not schema.SETTINGS for line in _sheet(sheet)),
    ]
    return "\n".join(lines) + "\n"


def generated_files() -> dict[Path, bytes]:
    return {
        ROOT / "docs" / "template.xlsx": template(),
        ROOT / "docs" / "template-full.xlsx": template(schema.PARTS),
        ROOT / "docs" / "columns.md": columns_page().encode(),
        **{ROOT / "inputs" / f"{name}.xlsx": example(name) for name in example_names()},
    }


if __name__ == "__main__":
    for path, content in generated_files().items():
        path.write_bytes(content)
