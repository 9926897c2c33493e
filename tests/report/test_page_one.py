"""Page one speaks of the whole workbook, whichever models it mixes."""

import random
import re

import pytest

from reportgen.report.contents import Report
from reportgen.report.html import render_html
from tests.build import DAY, analyse, book, html, run, save, text_of
from tests.report.printing import page_one_of

CRITERIA = [
    ["Severity", "Loss from", "Acceptable rate", "Tolerable rate"],
    ["Minor", 0, 0.05, 1],
    ["Major", 1e6, 1e-5, 1e-3],
]
NETWORK = {
    "Nodes": [["ID", "Name", "States", "Adverse states"], ["N", "Silting", "yes; no", "yes"]],
    "Tables": [["Node", "State", "Probability"], ["N", "yes", 0.4], ["N", "no", 0.6]],
}


def mixed(seed):
    """A workbook, and each risk's true rate and Loss. No link or gate is shared, so the rates are plain products."""
    draw, sheets, risks = random.Random(seed), {}, {}
    with_events = seed % 4 != 0
    if with_events:
        sheets["Events"] = [["ID", "Event", "Rate per year", "Loss"]]
        for n in range(draw.randint(1, 7)):
            risks[f"Event {n}x"] = rate, loss = draw.choice([1e-6, 1e-4, 0.01, 0.5]), draw.choice([10, 10, 2e6, None])
            sheets["Events"].append([f"R{n}", f"Event {n}x", rate, loss])
    if not with_events or draw.random() < 0.8:
        sheets["Tree"] = [["ID", "Name", "Gate", "Inputs", "Probability", "Loss"]]
        for n in range(draw.randint(1, 4)):
            chance, loss = draw.choice([1e-6, 1e-4, 0.05]), draw.choice([10, 2e6, 2e6, None])
            sheets["Tree"] += [
                [f"R{n}", f"Top {n}x", "INHIBIT", f"C{n}", 0.5, loss],
                [f"C{n}", None, None, None, chance],
            ]
            risks[f"Top {n}x"] = chance / 2, loss
    return book(**sheets, **(NETWORK if draw.random() < 0.3 else {}), Criteria=CRITERIA), risks


@pytest.mark.parametrize("seed", range(32))
def test_page_one_names_or_counts_every_intolerable_risk_and_gives_no_false_all_clear(seed):
    content, risks = mixed(seed)
    results = analyse(content)
    text = page_one_of(render_html(Report(results, DAY)))
    over = {name for name, (rate, loss) in risks.items() if loss and rate > (1e-3 if loss > 1e6 else 1)}
    said = re.search(r"2026 (.*?) (?:is|are) intolerable by", text)
    if over:
        names, more = re.findall(r"\w+ \dx", said[1]), re.search(r"(\d+) more", said[1])
        assert set(names) <= over
        assert len(names) + int(more[1] if more else 0) == len(over)
        assert "No risk" not in text
    assert (results.account.worst == "intolerable") == bool(over)
    unjudged = [name for name, (_, loss) in risks.items() if loss is None]
    if unjudged or results.network:
        assert "No risk is intolerable" not in text
        assert "Not read, counted or judged" in text
    elif not over:
        assert "No risk is intolerable" in text


def test_an_intolerable_row_of_the_tree_fails_the_run_and_is_told_in_the_message_and_the_index(tmp_path):
    content = book(
        Events=[["ID", "Event", "Rate per year", "Loss"], ["S", "Slip", 0.01, 1000]],
        Tree=[["ID", "Name", "Probability", "Loss"], ["B", "Explosion", 0.01, 2e7]],
        Criteria=CRITERIA,
    )
    done = run(tmp_path, "run", save(tmp_path / "site.xlsx", content), "--formats", "json", "--fail-on", "intolerable")
    assert done.returncode == 4
    assert "Explosion is intolerable" in done.stderr
    assert "top root cause: Explosion" in done.stdout
    assert "Verdict: intolerable" in text_of((tmp_path / "outputs/index.html").read_text(encoding="utf-8"))


def test_deaths_come_before_loss_and_a_blank_is_said():
    events = [["ID", "Rate per year", "Loss", "Fatalities"], ["Dent", 5, 1e5], ["Fall", 1e-3, None, 1]]
    text = page_one_of(html(book(Events=events, Settings={"People exposed": 10})))
    assert text.index("Fall is the top root cause of deaths") < text.index("Dent is the top root cause of loss")
    assert re.search(r"Largest risks .* 1 Fall .* 2 Dent", text)
    assert "the individual risk is 1 in 10,000 a year" in text
    assert "Dent has no Fatalities entered" in text


def test_a_curve_over_the_societal_limit_is_no_all_clear():
    events = [["ID", "Rate per year", "Loss", "Fatalities"], ["Blast", 1e-3, 5, 10]]
    text = page_one_of(html(book(Events=events, Criteria=CRITERIA, Settings={"Societal limit": 1e-3})))
    assert "The risk to people as a group is intolerable" in text
    assert "Cut the rate of accidents with 10 or more deaths 10-fold" in text
    assert "No risk" not in text


def test_page_one_names_what_was_not_read():
    content = book(Events=[["ID", "Rate per year", "Colour"], ["A", 1, "red"]], Contacts=[["Role"], ["Harbour master"]])
    assert "Not read: the sheet “Contacts”; the column “Colour”." in page_one_of(html(content))
