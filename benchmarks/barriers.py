"""The 400-event site with 50 barriers, beside the same site with none."""

import json
import random
import tempfile
from pathlib import Path

import openpyxl

import reportgen
from benchmarks.measure import REPORTGEN, compare, measure


def with_barriers(workbook: Path, copy: Path) -> Path:
    """Ten share two power supplies, ten guard two links in a row, five a primary event. Every fifth is proposed."""
    draw, cascade = random.Random(0), reportgen.load(workbook).cascade
    links = [(link.cause, link.effect) for link in cascade.links]
    chains = [(first, second) for first in links for second in links if first[1] == second[0]]
    primary = [(None, event.id) for event in cascade.events if event.rate]
    link_ids = [
        *([link] for link in draw.sample(links, 35)),
        *draw.sample(chains, 10),
        *([p] for p in draw.sample(primary, 5)),
    ]
    book = openpyxl.load_workbook(workbook)
    tree, barriers = book.create_sheet("Tree"), book.create_sheet("Barriers")
    for row in (["ID", "Gate", "Inputs", "Probability"], ["POWER0", None, None, 0.02], ["POWER1", None, None, 0.01]):
        tree.append(row)
    barriers.append(["ID", "Cause", "Effect", "Failure probability", "Status"])
    for number, own in enumerate(link_ids):
        failure: float | str = draw.choice([0.01, 0.03, 0.1, 0.3])
        if number < 10:
            tree.append([f"OWN{number}", None, None, failure])
            tree.append([failure := f"FAILS{number}", "OR", f"OWN{number}; POWER{number % 2}"])
        for link_id in own:
            barriers.append([f"B{number}", *link_id, failure, "existing" if number % 5 else "proposed"])
    book.save(copy)
    return copy


def main(data: Path) -> None:
    workbook = data / "cases" / "scale-site-400.xlsx"
    with tempfile.TemporaryDirectory() as folder:
        guarded = with_barriers(workbook, Path(folder, "barriers.xlsx"))
        ours, plain = (measure(*REPORTGEN, "analyse", path, repeats=2) for path in (guarded, workbook))
    compare("analyse, 400 events with 50 barriers", ours, "with none", plain, 3)
    results = json.loads(ours.output)
    print(f"  method {results['cascade']['method']}; warnings: {sorted({w['code'] for w in results['warnings']})}")
