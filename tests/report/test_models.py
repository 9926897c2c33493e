"""Each kind of model offers the report the same things."""

import re

import pytest

from reportgen.report.models import offers_of
from reportgen.report.theme import OURS
from tests.report.printing import results_of

SHARED = ("report", "summary", "contents", "register", "root-causes", "decisions", "basis", "annex", "account/summary")


@pytest.mark.parametrize(("example", "names"), [("port", ["cascade"]), ("seaport", ["network"])])
def test_a_site_is_offered_what_its_own_models_have(example, names):
    offers = offers_of(results_of(example))
    assert [offer.name for offer in offers] == names
    for offer in offers:
        assert {"method", "assumptions", "inputs"} <= offer.templates.keys()
        assert all((OURS / name).is_file() for name in (offer.chapter.template, *offer.templates.values()))
        assert offer.findings(True)
        assert list(offer.sheets())


@pytest.mark.parametrize("name", SHARED)
def test_a_shared_template_names_no_kind_of_model(name):
    tags = re.findall(r"\{[{%].*?[%}]\}", (OURS / f"{name}.html").read_text(encoding="utf-8"), re.DOTALL)
    assert tags
    assert [tag for tag in tags if re.search(r"\b(cascade|tree|network)\b", tag)] == []
