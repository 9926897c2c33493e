"""A clean workbook, dressed in people's habits, gives its own figures or a located message, and never other figures."""

import math
import random

import pytest

import reportgen
from tests.build import analyse
from tests.workbook.habits import HABITS, Dressing

SEEDS = range(48)
ONLY_TOLD = {"pieces", "closed_row", "unit_in_title"}  # nobody could be sure what these mean
# By hand. Links within a process are dropped, the foam holds 9 times in 10, and the wall is only proposed.
TANK, BLAST = 0.004 + 0.02 * 0.005 * 0.1, 0.1 * 0.01
FIGURES = {
    "rates": [BLAST, TANK, 0.02, 0.1],
    "loss": 0.1 * 2000 + 0.02 * 50_000 + TANK * 1e6 + BLAST * 300_000,
    "top": 1 - 0.998 * math.exp(-0.2 * 0.5),
    "proposed": 1,
}


def figures(results):
    return {
        "rates": sorted(event.rate for event in results.cascade.events.values()) if results.cascade else [],
        "loss": results.cascade and results.cascade.total_loss,
        "top": results.tree and results.tree.events["TOP"].probability,
        "proposed": sum(barrier.status == "proposed" for barrier in results.model.barriers),
    }


def habits_of(seed):
    chance = random.Random(seed)
    return chance.sample(list(HABITS), chance.randint(2, 7))


def outcome(dressing, content=None):
    """The word "read", or else the habits that were told instead. It fails on anything else."""
    try:
        results = analyse(content or dressing.content)
    except reportgen.InvalidInput as refusal:
        messages, found = refusal.problems, None
    else:
        messages, found = results.warnings, figures(results)
    told = {name for name, doubt in dressing.doubts.items() if any(map(doubt.is_told_by, messages))}
    said = "; ".join(map(str, messages))
    if found and all(found[name] == pytest.approx(figure, rel=1e-9) for name, figure in FIGURES.items()):
        untold = {name for name, doubt in dressing.doubts.items() if doubt.is_owed} - told
        assert not untold, f"untold: {untold}; {said}"
        return "read"
    told = {name for name in told if dressing.doubts[name].may_go_unread}
    assert told, f"misread: {found}; {said}" if found else f"refused: {said}"
    return told


def follow(seed, habits):
    """Whether it is read at once. Else what is told is mended until it is, so that no message hides a misread."""
    told = outcome(Dressing(seed, habits))
    if told == "read":
        return True
    follow(seed, [name for name in habits if name not in told])
    return False


def test_the_clean_workbook_gives_its_figures_without_a_warning():
    clean = Dressing(0, [])
    assert outcome(clean) == "read"
    assert not analyse(clean.content).warnings


@pytest.mark.parametrize("name", HABITS)
def test_each_habit_alone_is_read_or_told(name):
    for seed in range(2):
        follow(seed, [name])


def test_habits_in_combination_are_mostly_read_and_never_misread():
    is_read = {}
    for seed in SEEDS:
        try:
            is_read[seed] = follow(seed, habits_of(seed))
        except AssertionError as failure:
            raise AssertionError(f"Dressing({seed}, {habits_of(seed)})") from failure
    readable = [seed for seed in SEEDS if not ONLY_TOLD & set(habits_of(seed))]
    assert sum(is_read[seed] for seed in readable) > 0.7 * len(readable) > 0.35 * len(SEEDS)
