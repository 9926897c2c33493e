"""Writes a model in another format, and says what that format cannot hold."""

from reportgen.exchange.bif_writer import write_bif
from reportgen.exchange.open_psa_writer import write_open_psa
from reportgen.model.problems import WHOLE_FILE, InvalidInput, Problem, Problems, UsageError
from reportgen.model.site import Model, Source
from reportgen.reading import read_model
from reportgen.workbook.sheets.rows import sheet_contents
from reportgen.workbook.writing.template import template


def convert_model(model: Model, suffix: str) -> tuple[bytes, list[Problem]]:
    problems = Problems()
    if suffix == ".xlsx" and model.source.suffix in (".xml", ".bif"):
        content = template((), sheet_contents(model))
        read_model(Source(f"{model.source.name}, as a workbook,", content), {})  # a workbook has limits of its own
        return content, []
    if suffix not in (".xml", ".bif"):
        raise UsageError("Convert a workbook to .xml or .bif, or one of those to .xlsx.")
    if suffix == ".xml" and model.tree:
        content = write_open_psa(model.tree, model.settings.mission_time, problems)
    elif suffix == ".bif" and model.network:
        content = write_bif(model.network, problems)
    else:
        found = f"It has no {'tree' if suffix == '.xml' else 'network'}."
        raise InvalidInput(
            model.source.name, [Problem("no-model", WHOLE_FILE, found, "Trees go to .xml, networks to .bif.")]
        )
    uncertain = model.estimates or (model.tree and any(event.error_factor for event in model.tree.events))
    if (
        model.cascade
        or model.evidence
        or uncertain
        or (model.tree and (model.network or model.tree.harms or model.criteria))
    ):
        found = "The file holds only one model's logic and probabilities. The rest of the workbook is left out."
        problems.warn("left-out", WHOLE_FILE, found)
    return content, problems.warnings
