"""Section 6 of Malinowski (2019), figure by figure. Columns are V1, V2, V3, O1, O2, T1."""

import pytest

from reportgen.workbook.examples import example
from tests.build import analyse

RATES_BY_STEP = """
0.5000 0.0000 0.5000 0.0000 0.5000 0.5000
0.0000 0.2500 0.0000 0.6500 0.0000 0.0000
0.0000 0.5850 0.2250 0.1000 0.3600 0.0000
0.0000 0.0000 0.5265 0.0000 0.0900 0.0000
0.0000 0.0263 0.0081 0.0000 0.0130 0.0000
0.0000 0.0000 0.2490 0.0000 0.0032 0.0000
0.0000 0.0012 0.0038 0.0000 0.0005 0.0000
"""
COUNTS_IN_TWO_YEARS = """
0.3679 0.1782 0.0486 0.2231 0.1447 0.3679
0.3679 0.3073 0.1469 0.3347 0.2797 0.3679
0.1839 0.2651 0.2222 0.2510 0.2704 0.1839
0.0613 0.1524 0.2240 0.1255 0.1742 0.0613
0.0153 0.0657 0.1694 0.0471 0.0842 0.0153
0.0031 0.0227 0.1025 0.0141 0.0326 0.0031
0.0005 0.0065 0.0517 0.0035 0.0105 0.0005
0.0001 0.0016 0.0223 0.0008 0.0029 0.0001
0.0000 0.0003 0.0084 0.0001 0.0007 0.0000
0.0000 0.0001 0.0028 0.0000 0.0002 0.0000
0.0000 0.0000 0.0009 0.0000 0.0000 0.0000
"""
SHARES_BY_EVENT = """
1.0000 0.0000 0.0000 0.0000 0.0000 0.0000
0.2899 0.0000 0.0000 0.0000 0.2731 0.4370
0.1567 0.0000 0.3306 0.0000 0.1972 0.3155
0.1333 0.0000 0.0000 0.0000 0.3333 0.5333
0.0965 0.0000 0.0000 0.0000 0.5172 0.3863
0.0000 0.0000 0.0000 0.0000 0.0000 1.0000
"""


def printed(rows):
    return "\n" + "".join(" ".join(f"{figure:.4f}" for figure in row) + "\n" for row in rows)


@pytest.fixture(scope="module")
def port():
    return analyse(example("port")).cascade


def test_rates_by_step_are_the_papers(port):
    padded = [(*event.rate_by_step, *[0] * 7)[:7] for event in port.events.values()]
    assert printed(zip(*padded, strict=True)) == RATES_BY_STEP


def test_risks_are_the_papers(port):
    assert printed(zip(*(e.counts[2].exactly for e in port.events.values()), strict=True)) == COUNTS_IN_TWO_YEARS


def test_root_cause_shares_are_the_papers(port):
    assert printed(map(event.share_of, port.events) for event in port.events.values()) == SHARES_BY_EVENT


def test_the_exact_method_corrects_the_paper(port):
    true = [0.5, 0.835, 1.2515, 0.75, 0.95, 0.5]
    assert [e.rate for e in analyse(example("port"), method="exact").cascade.events.values()] == pytest.approx(true)
    assert [event.rate for event in port.exact.events.values()] == pytest.approx(true)
    assert port.comparison.worst == "V3"
    assert port.comparison.rate_errors["V3"] == pytest.approx(1.5124 / 1.2515 - 1, abs=1e-4)
