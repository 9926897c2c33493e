"""The `import` command."""

from pathlib import Path

import click

from reportgen import pipeline
from reportgen.cli import options
from reportgen.cli.messages import say
from reportgen.model.problems import WHOLE_FILE, InvalidInput, Problem, UsageError, quote


@click.command("import")
@click.argument("theirs", type=options.ANY_PATH)
@click.argument("ours", type=options.ANY_PATH)
@click.option("--sheet", "sheets", multiple=True, metavar="NAME", help="The sheet with the risks. May be repeated.")
@click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="OURS=THEIRS",
    help="Take this column, by header or letter, for: id, event, process, cause, owner, likelihood, severity, "
    "controls, action, due, action owner, done or status. May be repeated.",
)
@options.debug
def import_(theirs: Path, ours: Path, sheets: tuple[str, ...], columns: tuple[str, ...]) -> None:
    """Write the template from a risk register that you have. Never overwrites.

    THEIRS is your register, and OURS the new workbook. Put a name that has spaces in quotation marks:

    \b
    reportgen import "Risk register.xlsx" inputs/site.xlsx
    """
    from reportgen.archive.files import create_file
    from reportgen.archive.inputs import read_source
    from reportgen.workbook.importing.importer import import_register

    if ours.suffix.lower() != ".xlsx":
        raise UsageError(
            f"The workbook is an .xlsx file. Give a name that ends so, such as {ours.stem or 'site'}.xlsx."
        )
    try:
        imported = import_register(read_source(theirs), sheets, _pairs(columns))
    except InvalidInput as error:
        if sheets or columns or not _is_ours(theirs):
            raise
        found = "This is already a reportgen workbook, and needs no import."
        cure = f'Make its report: reportgen run "{theirs}"'
        raise InvalidInput(error.file, [Problem(error.problems[0].code, WHOLE_FILE, found, cure)]) from error
    create_file(ours, imported.content)
    say("\n".join(imported.account), is_result=True)
    say(str(ours), is_result=True)


def _is_ours(file: Path) -> bool:
    try:
        return pipeline.load(file).source.is_workbook
    except InvalidInput:
        return False


def _pairs(columns: tuple[str, ...]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for given in columns:
        ours, sign, theirs = (part.strip() for part in given.partition("="))
        if not sign:
            raise UsageError(f"--column takes OURS=THEIRS, such as likelihood=D, and not {quote(given)}.")
        if pairs.setdefault(ours, theirs) != theirs:
            raise UsageError(f"--column gives two columns for {ours}. Give one.")
    return pairs
