"""Jinja, set up so that users' text is always escaped."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import jinja2
from markupsafe import Markup

from reportgen.model.problems import UsageError
from reportgen.report import figures, fonts, words
from reportgen.report.compiled_templates import CompiledTemplates
from reportgen.report.theme import Theme, palette
from reportgen.version import __version__

_FONTS_GO_HERE = "/* the embedded fonts */"


def item_of(key: str, items: Mapping[str, object]) -> object:
    return items[key]


_FILTERS = (
    *(figures.number, figures.spoken, figures.entered, figures.percent, figures.chance, figures.open_chance),
    *(figures.change, figures.period, figures.once_in, figures.how_often, figures.money, figures.day),
    *(
        figures.bounds,
        figures.share_bounds,
        figures.odds,
        figures.rate,
        figures.roughly,
        figures.rough_money,
        figures.rough_share,
        figures.probability,
        figures.estimate,
        figures.from_logarithm,
    ),
    *(words.clip, words.count, words.extract, words.listing, words.leading, words.name_in, fonts.text_width, item_of),
)


@cache
def _environment(theme: Theme) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(theme.search_path, encoding="utf-8-sig"),
        bytecode_cache=None if theme.folder else CompiledTemplates(),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {function.__name__: function for function in _FILTERS}
    return environment


def fill(theme: Theme, template: str, context: dict[str, Any]) -> str:
    templates = _environment(theme)
    try:
        css = "\n".join(templates.get_template(name).render() for name in ("report.css", "screen.css", "custom.css"))
        shared = {"css": Markup(f"{_FONTS_GO_HERE}\n{css}"), "colours": palette(css), "logo": theme.logo}
        return templates.get_template(template).render(shared | context, version=__version__)
    except (jinja2.TemplateError, UnicodeDecodeError) as error:
        if theme.folder is None:
            raise
        where = f" ({error.name}, line {error.lineno})" if isinstance(error, jinja2.TemplateSyntaxError) else ""
        raise UsageError(f"A template in {theme.folder} cannot be used{where}: {error}") from error


def embed_fonts(page: str) -> str:
    before, marker, after = page.partition(f"<style>{_FONTS_GO_HERE}")
    return f"{before}<style>{fonts.font_faces(page)}{after}" if marker else page
