"""The layers-of-protection sheets, in words."""

from dataclasses import dataclass

from markupsafe import Markup

from reportgen.analysis.account.results import Account
from reportgen.analysis.decisions.results import Layer, LayerRow, LayerSheet
from reportgen.report import figures
from reportgen.report.account.verdicts import Names, class_in_words, reduction_in_words
from reportgen.report.words import Extract, clip, extract, sentence

_ROWS = 4
_WORDS = {
    "link": "leads to {}",
    "condition": "if {}",
    "barrier": "{} fails",
    "impaired": "{} is impaired",
    "class": "reaches the class {}",
    "rest": "other ways and shared failures",
    "strengths": "weaker strengths, other ways and shared failures",
}


@dataclass(frozen=True)
class LayersView:
    title: str
    conclusion: Markup
    sheet: LayerSheet
    rows: Extract[LayerRow]
    overlaps: bool  # the rows are a tree's causes, which count in full each


def layer_in_words(layer: Layer) -> str:
    return _WORDS[layer.kind].format(clip(layer.name, 50))


def layers_view(sheet: LayerSheet, account: Account, names: Names) -> LayersView:
    breach, first = sheet.breach, next(iter(sheet.breach.risks))
    if len(breach.risks) > 1:
        title = f"All {len(breach.risks):,} risks of the class {class_in_words(breach)}"
    else:
        title = f"{names[first]}, in the class {class_in_words(breach)}"
    if reduction := breach.reduction:
        pattern = "The rate must be cut <b>{fold}</b>. {how}"
        conclusion = sentence(pattern, fold=figures.fold(reduction.factor), how=reduction_in_words(reduction))
    else:
        conclusion = sentence("The estimate is under the limit, but its high bound is over it.")
    overlaps = any(account.risks[id_].model == "tree" for id_ in breach.risks)
    return LayersView(title, conclusion, sheet, extract(sheet.rows, _ROWS + (len(sheet.rows) == _ROWS + 1)), overlaps)
