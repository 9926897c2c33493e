"""Fills the templates, giving one HTML file that asks for nothing outside itself."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import jinja2
from markupsafe import Markup

from reportgen.model.problems import WHOLE_FILE, Problem, UsageError
from reportgen.report import diagram, figures, fonts, words
from reportgen.report.cascade.view import CascadeView, cascade_view
from reportgen.report.edition import Edition
from reportgen.report.theme import Theme, palette
from reportgen.version import __version__

_FONTS_GO_HERE = "/* the embedded fonts */"
_FILTERS = (
    *(figures.number, figures.spoken, figures.entered, figures.percent, figures.chance, figures.open_chance),
    *(figures.change, figures.period, figures.once_in, figures.how_often, figures.money, figures.day),
    *(words.clip, words.count, words.extract, words.listing, fonts.text_width),
)


@dataclass(frozen=True)
class Chapter:
    id: str  # its template's name, and its anchor
    title: str
    about: str


@cache
def environment(theme: Theme) -> jinja2.Environment:
    result = jinja2.Environment(
        loader=jinja2.FileSystemLoader(theme.search_path, encoding="utf-8-sig"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    result.filters |= {function.__name__: function for function in _FILTERS}
    return result


def render_html(edition: Edition) -> str:
    results = edition.results
    model = results.model
    cascade = cascade_view(model.cascade, results.cascade, model.settings)
    context = {
        "edition": edition,
        "model": model,
        "settings": model.settings,
        "warnings": results.warnings,
        "cascade": cascade,
        "chapters": _chapters(cascade),
    }
    page = fill(edition.theme, "report.html", context)
    if foreign := fonts.foreign_characters(page):
        page = fill(edition.theme, "report.html", context | {"warnings": (*results.warnings, font_warning(foreign))})
    return embed_fonts(page)


def font_warning(characters: list[str]) -> Problem:
    listed = ", ".join(f"U+{ord(character):04X}" for character in characters[:6]) + ", …" * (len(characters) > 6)
    found = (
        f"The report's typeface lacks {words.count(len(characters), 'character')} of the workbook ({listed}). The PDF "
        "prints them in a font of the machine that made it or, where there was none, as their codes."
    )
    return Problem("missing-font", WHOLE_FILE, found, "If you see codes, install a font for that script.")


def fill(theme: Theme, template: str, context: dict[str, Any]) -> str:
    templates = environment(theme)
    try:
        css = "\n".join(templates.get_template(name).render() for name in ("report.css", "screen.css", "custom.css"))
        shared = {"css": Markup(f"{_FONTS_GO_HERE}\n{css}"), "colours": palette(css), "logo": theme.logo}
        return templates.get_template(template).render(shared | context, version=__version__, sizes=diagram)
    except jinja2.TemplateError as error:
        if theme.folder is None:
            raise
        where = f" in {error.name}, line {error.lineno}" if isinstance(error, jinja2.TemplateSyntaxError) else ""
        raise UsageError(f"A template of {theme.folder} cannot be used{where}: {error.message}") from error


def embed_fonts(page: str) -> str:
    before, marker, after = page.partition(f"<style>{_FONTS_GO_HERE}")
    return f"{before}<style>{fonts.font_faces(page)}{after}" if marker else page


def _chapters(cascade: CascadeView) -> list[Chapter]:
    """A chapter with nothing to say is left out."""
    candidates = {
        Chapter("register", "Risk register", "Every event, ranked: how often, how likely and at what cost"): True,
        Chapter("root-causes", "Root causes", "Where incidents start, for the site and for each main event"): bool(
            cascade.triggered
        ),
        Chapter("cascades", "Cascades", "How incidents spread, and how many to expect"): bool(cascade.triggered),
        Chapter("basis", "Basis", "The method, the assumptions, the inputs and the sign-off"): True,
    }
    return [chapter for chapter, has_content in candidates.items() if has_content]
