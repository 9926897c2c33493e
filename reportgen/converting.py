"""Writes a model in another format, and says what that format cannot hold."""

from reportgen.exchange.open_psa_writer import write_open_psa
from reportgen.model.problems import WHOLE_FILE, InvalidInput, Problem, Problems, UsageError
from reportgen.model.site import Model
from reportgen.workbook.rows import sheet_contents
from reportgen.workbook.template import template


def convert_model(model: Model, suffix: str) -> tuple[bytes, list[Problem]]:
    problems = Problems()
    if suffix == ".xlsx" and model.source.suffix in (".xml", ".bif"):
        return template((), sheet_contents(model)), []
    if suffix != ".xml":
        raise UsageError("Convert a workbook to .xml or .bif, or one of those to .xlsx.")
    if model.tree is None:
        raise InvalidInput(
            model.source.name, [Problem("no-model", WHOLE_FILE, "It has no tree.", "Open-PSA holds trees.")]
        )
    content = write_open_psa(model.tree, model.settings.mission_time, problems)
    if model.cascade or model.evidence or model.tree.losses:
        problems.warn(
            "left-out",
            WHOLE_FILE,
            "The format holds logic and probabilities only: no losses, evidence or other models.",
        )
    return content, problems.warnings
