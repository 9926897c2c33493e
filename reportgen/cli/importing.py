"""The `import` command."""

from pathlib import Path

import click

from reportgen.cli import options
from reportgen.cli.messages import say
from reportgen.model.problems import UsageError, quote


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
    """Write the template from a risk register that you have. Never overwrites."""
    from reportgen.archive.files import create_file
    from reportgen.archive.inputs import read_source
    from reportgen.workbook.importing.importer import import_register

    if ours.suffix.lower() != ".xlsx":
        raise UsageError(
            f"The workbook is an .xlsx file. Give a name that ends so, such as {ours.stem or 'site'}.xlsx."
        )
    imported = import_register(read_source(theirs), sheets, _pairs(columns))
    create_file(ours, imported.content)
    say("\n".join(imported.account), is_result=True)
    say(str(ours), is_result=True)


def _pairs(columns: tuple[str, ...]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for given in columns:
        ours, sign, theirs = (part.strip() for part in given.partition("="))
        if not sign:
            raise UsageError(f"--column takes OURS=THEIRS, such as likelihood=D, and not {quote(given)}.")
        if pairs.setdefault(ours, theirs) != theirs:
            raise UsageError(f"--column gives two columns for {ours}. Give one.")
    return pairs
