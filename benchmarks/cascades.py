"""The 400-event site beside ten million cascades in cynetdiff, and beside a site ten times its size."""

import json
import sys
import tempfile
from array import array
from collections import Counter
from functools import cache
from itertools import accumulate
from pathlib import Path

from benchmarks.measure import PYTHON, REPORTGEN, Run, compare, measure

CASCADES = 10_000_000


def simulate(workbook: Path) -> dict[str, float]:
    """Each primary event starts its share of the cascades."""
    from cynetdiff.models import IndependentCascadeModel

    import reportgen

    cascade = reportgen.load(workbook).cascade
    number = {event.id: position for position, event in enumerate(cascade.events)}
    links = sorted((number[link.cause], number[link.effect], link.probability) for link in cascade.links)
    leaving = Counter(cause for cause, _, _ in links)
    starts = array("I", accumulate((leaving[event] for event in range(len(number) - 1)), initial=0))
    _, effects, chances = zip(*links, strict=True)
    model = IndependentCascadeModel(starts, array("I", effects), activation_probs=array("f", chances), rng=0)
    rates, total = Counter[int](), sum(event.rate for event in cascade.events)
    for event in (event for event in cascade.events if event.rate):
        rounds, reached = max(round(CASCADES * event.rate / total), 1), list[int]()
        model.set_seeds([number[event.id]])
        for _ in range(rounds):
            model.reset_model()
            model.advance_until_completion()
            reached.extend(model.get_activated_nodes())
        rates.update({effect: event.rate * count / rounds for effect, count in Counter(reached).items()})
    return {id_: rates[position] for id_, position in number.items()}


@cache
def yardstick(data: Path) -> Run:
    """The simulation of the 400-event site. It is measured once, however many benchmarks are held against it."""
    return measure(PYTHON, "-m", __name__, data / "cases" / "scale-site-400.xlsx", repeats=2)


def tell_yardstick(data: Path) -> None:
    peer = yardstick(data)
    took = f"{peer.seconds:.2f} s" if peer.finished else "FAILED"
    print(f"The yardstick, ten million cascades in cynetdiff: {took}", flush=True)


def main(data: Path) -> None:
    from benchmarks.sites import write_site

    workbook = data / "cases" / "scale-site-400.xlsx"
    known = json.loads(workbook.with_suffix(".json").read_text())["expect"]["cascade"]["events"]
    ours, theirs = measure(*REPORTGEN, "analyse", workbook, repeats=2), yardstick(data)
    compare("analyse, 400 events", ours, "ten million cascades in cynetdiff", theirs, 1)
    our_rates = {id_: event["rate"] for id_, event in json.loads(ours.output)["cascade"]["events"].items()}
    for name, rates in (("reportgen", our_rates), ("cynetdiff", json.loads(theirs.output))):
        worst = max(abs(rates[id_] / event["rate"] - 1) for id_, event in known.items() if event["rate"])
        print(f"  {name}'s worst relative error in a rate: {worst:.2g}")
    with tempfile.TemporaryDirectory() as folder:
        small, large = (measure(*REPORTGEN, "analyse", write_site(Path(folder, f"{n}.xlsx"), n)) for n in (400, 4000))
    compare("analyse, 4,000 generated events", large, "400 generated alike", small, 15)


if __name__ == "__main__":
    print(json.dumps(simulate(Path(sys.argv[1]))))
