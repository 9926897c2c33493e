import pytest

from tests.build import needs
from tests.exchange.open_psa_files import define, events, figures, model, read, refusal, scram, tag

SYSTEMS = define(
    "fault-tree",
    "systems",
    define("gate", "spray", tag("or", events("power", "pump", "dry"))),
    define("gate", "foam", tag("or", events("power", "tank"))),
    define("house-event", "dry", tag("constant", value="false")),
    *(define("basic-event", name, p) for name, p in (("power", 0.1), ("pump", 0.2), ("tank", 0.3))),
)
OUT, BURNS = tag("sequence", name="out"), tag("sequence", name="burns")


def fork(name, works, fails, share=None):
    if share is None:
        good, bad = tag("collect-formula", tag("not", events(name))), tag("collect-formula", events(name))
    else:
        good, bad = tag("collect-expression", 1 - share), tag("collect-expression", share)
    return tag("fork", tag("path", good, works, state="ok"), tag("path", bad, fails, state="no"), functional_event=name)


def fire(start, *definitions, more=""):
    functions = define("functional-event", "spray") + define("functional-event", "foam")
    ends = define("sequence", "out") + define("sequence", "burns")
    tree = define("event-tree", "response", functions, ends, *definitions, tag("initial-state", start))
    return model(define("initiating-event", "fire", event_tree="response"), tree, SYSTEMS, more)


BACKUP = tag("branch", name="backup")
DRY = tag("set-house-event", tag("constant", value="true"), name="dry")
SPRAY_FAILED = tag("test-functional-event", name="spray", state="no")
HALF_IF_SPRAY_FAILED = tag("if", SPRAY_FAILED, tag("block", tag("collect-expression", 0.5)))
LINKED = define(
    "event-tree", "later", define("functional-event", "foam"), tag("initial-state", fork("foam", OUT, BURNS))
)
# By kind: the file, and the probabilities of out and burns.
CASES = {
    "shared causes": (fire(fork("spray", OUT, fork("foam", OUT, BURNS))), 0.846, 0.154),
    "named branch": (
        fire(fork("spray", BACKUP, BACKUP), define("branch", "backup", fork("foam", OUT, BURNS))),
        0.63,
        0.37,
    ),
    "expressions": (fire(fork("spray", OUT, fork("foam", OUT, BURNS, 0.4), 0.25)), 0.9, 0.1),
    "link": (
        fire(
            fork("spray", OUT, tag("sequence", name="on")),
            define("sequence", "on", tag("event-tree", name="later")),
            more=LINKED,
        ),
        0.846,
        0.154,
    ),
    "house event": (fire(DRY + fork("spray", OUT, BURNS)), 0, 1),
    "house event on one path": (
        fire(fork("spray", fork("foam", OUT, BURNS), DRY + tag("collect-formula", tag("not", events("dry"))) + BURNS)),
        0.504,
        0.216,
    ),
    "if": (fire(fork("spray", HALF_IF_SPRAY_FAILED + OUT, HALF_IF_SPRAY_FAILED + BURNS, 0.2)), 0.8, 0.1),
    "both kinds": (fire(fork("spray", OUT, fork("foam", OUT, BURNS, 0.25))), 0.93, 0.07),
}


@pytest.mark.parametrize("kind", CASES)
def test_a_sequence_has_the_probability_of_the_paths_that_end_in_it(kind):
    text, out, burns = CASES[kind]
    found = figures(read(text))
    assert (found["fire", "out"], found["fire", "burns"], found["spray"]) == pytest.approx((out, burns, 0.28))


@needs("scram")
@pytest.mark.parametrize("kind", [kind for kind in CASES if kind != "both kinds"])  # SCRAM takes one kind at a time
def test_scram_gets_the_same_sequences(tmp_path, kind):
    text, out, burns = CASES[kind]
    theirs = scram(tmp_path, text)
    assert (theirs["fire", "out"], theirs["fire", "burns"]) == pytest.approx((out, burns))


def test_a_fault_trees_top_keeps_its_figures_when_a_sequence_uses_it():
    tree = read(CASES["shared causes"][0]).tree
    assert [event.id for event in tree.events if event.report] == ["spray", "foam"]


def test_an_event_tree_that_nothing_starts_is_told_of():
    (warning,) = read(fire(OUT, more=LINKED)).warnings
    assert "No initiating event leads to the event tree “later”" in warning.message


def choice(*paths):
    return tag("fork", *(tag("path", path, state=f"s{i}") for i, path in enumerate(paths)), functional_event="foam")


HALF = tag("collect-expression", 0.5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (fire(BACKUP, define("branch", "backup", fork("foam", OUT, BACKUP))), "“backup” leads back to it"),
        (fire(tag("sequence", name="on"), define("sequence", "on", tag("event-tree", name="response"))), "leads back"),
        (fire(tag("sequence", name="burn")), "Did you mean “burns”?"),
        (fire(HALF), "to end in a fork"),
        (fire(choice(HALF + OUT, OUT)), "sum to 1.5"),
        (fire(choice(*(HALF + tag("collect-formula", events(name)) + OUT for name in ("spray", "foam")))), "apart"),
        (fire(tag("rule", name="r") + OUT), "line 1: <rule> is not supported"),
    ],
)
def test_an_event_tree_with_no_clear_figures_is_refused(text, words):
    assert words in refusal(text)
