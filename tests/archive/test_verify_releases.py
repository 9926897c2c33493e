"""Reports of other versions. Those in made-by-0.1.0 are as that release wrote them, and carry their workbooks."""

import io
import json
from pathlib import Path

import pypdf
import pytest
from pypdf.generic import NameObject

import reportgen
from reportgen.analysis.corrections import corrections_since
from reportgen.archive.verification.checks import verify
from reportgen.archive.verification.differences import FigureComparison
from reportgen.archive.verification.pdf_reading import read_pdf
from reportgen.model.site import Source
from reportgen.reading import read_model
from reportgen.report.theme import Theme
from tests.archive.forging import altered, claiming, editing, glyphs, redrawing, retyping, text_box
from tests.build import book, load, run, run_afresh, save

MADE = Path(__file__).parent / "made-by-0.1.0"
PORT = Path(__file__).parents[1] / "compatibility/0.1.0/port/2026-12-19/port-2026-12-19.pdf"


@pytest.fixture(scope="module", autouse=True)
def each_page_followed_once():
    """A forgery leaves most pages as they were. One that is wrongly taken for such a page fails its test."""
    marks = {}

    def read(*arguments):
        pdf = read_pdf(*arguments)
        for page in pdf.pages:
            key = page.drawing, page.trimmings, frozenset(pdf.resources)
            if key not in marks:
                marks[key] = page.marks
            vars(page)["marks"] = marks[key]
        return pdf

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("reportgen.archive.verification.checks.read_pdf", read)
        yield


def verified(path, *alterations):
    return verify(altered(path.read_bytes(), *alterations), None, Theme())


def test_an_honest_report_passes_is_never_called_consistent_and_fails_strictly(tmp_path):
    done = run_afresh(tmp_path, "verify", PORT)
    strictly = run(tmp_path, "verify", PORT, "--strict")
    assert (done.returncode, strictly.returncode) == (0, 1)
    for text in (done.stdout, strictly.stderr):
        assert "Not checked:\n  The rest of the pages' text" in text
        assert "consistent" not in text
        assert "does not verify" not in text


def another_sites_page(writer):
    writer.remove_page(2)
    writer.insert_page(pypdf.PdfReader(MADE / "log.pdf").pages[2], 2)


def drawing_two_as_seven(writer):
    """The page then shows 7, while its text, copied out, still says 2."""
    for font in (font.get_object() for font in writer.pages[0]["/Resources"]["/Font"].values()):
        two, seven, table = glyphs(font, "2"), glyphs(font, "7"), font["/ToUnicode"]
        stream = writer.pages[0]["/Contents"]
        stream.set_data(stream.get_data().replace(glyphs(font, "2.13"), glyphs(font, "2.13").replace(two, seven)))
        assert seven + b" <0037>" in table.get_data()
    for font in (font.get_object() for font in writer.pages[0]["/Resources"]["/Font"].values()):
        font["/ToUnicode"].set_data(font["/ToUnicode"].get_data().replace(b" <0037>", b" <0032>"))


WHITE_PATCH = redrawing(lambda data: data + b"\n1 g 400 370 90 20 re f")


@pytest.mark.parametrize(
    ("alterations", "fault"),
    [
        ([text_box], "Page 1 has an annotation"),
        ([text_box, claiming(renderer="others")], "Page 1 has an annotation"),
        ([text_box, claiming(templates="0" * 64)], "Page 1 has an annotation"),
        ([WHITE_PATCH], "Page 1 has something laid over"),
        ([WHITE_PATCH, claiming(templates="0" * 64)], "Page 1 has something laid over"),
        ([redrawing(lambda data: data + b"\n0 g 9 9 9 9 re f")], "drawn on it afterwards"),
        ([redrawing(lambda data: b"3 Tr\n" + data)], "cannot be seen"),
        ([retyping("41.8%", "14.8%")], "Page 1 says"),
        ([retyping("0.967", "0.096")], "Page 1 says"),
        ([retyping("0.967", "0.096"), claiming(templates="0" * 64)], "Page 1 says"),
        ([retyping("Truck accident", "Tank accident")], "Page 1 should say “Truck accident is the top"),
        ([drawing_two_as_seven], "7.13"),
        ([another_sites_page], "Page 3 has “"),
        ([another_sites_page, claiming(templates="0" * 64)], "Page 3 has “"),
        ([lambda writer: writer.remove_page(4)], "Page 1 of 7 says that it is page 1 of 8"),
        ([claiming(date="2027-01-19")], "at its foot"),
        ([editing("results.json", lambda results: results.pop("cascade"))], "The figure cascade is absent"),
        ([editing("history.json", lambda history: history.update(renderer=""), False)], "the Basis prints"),
        ([lambda writer: writer.root_object.update({NameObject("/OCProperties"): NameObject("/X")})], "a viewer"),
    ],
)
def test_an_altered_report_fails(alterations, fault):
    assert fault in " ".join(verified(PORT, *alterations).faults)


def test_every_figure_that_its_version_writes_must_be_there():
    found = verified(PORT, editing("results.json", lambda results: results["cascade"]["events"]["V3"].pop("counts")))
    assert not found.passes()
    assert "cascade.events.V3.counts is absent" in found.doubts[0]


@pytest.mark.parametrize("version", ["0.0.1", "0.1.5", "9.0.0"])
def test_an_unknown_version_is_not_checked_and_not_accused(version, tmp_path):
    content = altered(PORT.read_bytes(), editing("results.json", lambda own: own["source"].update(version=version)))
    done = run(tmp_path, "verify", save(tmp_path / "a.pdf", content))
    assert done.returncode == 1
    assert done.stderr.startswith(f"{tmp_path / 'a.pdf'} could not be checked:")


def test_a_corrected_figure_is_named_as_that_correction(tmp_path):
    done = run(tmp_path, "verify", MADE / "log.pdf")
    assert done.returncode == 1
    assert "A quiet incident log now lowers a figure only" in done.stderr
    assert "should be issued again" in done.stderr
    assert "does not verify" not in done.stderr


def test_a_workbook_that_is_now_refused_is_not_checked_and_not_accused():
    found = verified(MADE / "refused.pdf")
    assert found.faults == []
    assert "refuses its workbook" in found.doubts[0]


@pytest.mark.parametrize("name", ["simulated", "uncertain"])
def test_estimates_from_other_random_numbers_pass_within_their_bounds(name):
    found = verified(MADE / f"{name}.pdf")
    assert (found.faults, found.doubts, found.corrected) == ([], [], [])
    assert "within their bounds" in found.checked[0]


def test_the_history_of_another_version_is_held_to_its_figures():
    lower = editing("history.json", lambda history: history["changes"]["moves"][0]["after"].update(value=1e-9))
    assert "history.json gives the current value" in verified(MADE / "uncertain.pdf", lower).faults[0]


def recomputed(workbook, **settings):
    return reportgen.analyse(read_model(workbook, settings))


def stored_in(name):
    files = pypdf.PdfReader(io.BytesIO((MADE / f"{name}.pdf").read_bytes())).attachments
    return json.loads(files["results.json"][0]), Source(f"{name}.xlsx", files[f"{name}.xlsx"][0])


@pytest.mark.parametrize("name", ["simulated", "uncertain"])
def test_no_seed_takes_an_estimate_out_of_its_bounds(name):
    stored, workbook = stored_in(name)
    for seed in range(2, 14):
        paths = [own.path for own in FigureComparison(stored, recomputed(workbook, Seed=str(seed))).differences]
        assert paths == []


def test_risks_that_a_simulation_cannot_tell_apart_may_change_places():
    rows = [["ID", "Gate", "Inputs", "Probability", "Loss"]]
    for name in "ABCD":
        rows += [[name, "OR", f"{name}1, {name}2", None, 100], *([f"{name}{n}", None, None, 0.02] for n in (1, 2))]
    workbook = Source("site.xlsx", book(Tree=rows, Settings={"Tree method": "simulation", "Rounds": 5000}))
    stored, results = recomputed(workbook).to_dict(), recomputed(workbook, Seed="2")
    stored["source"]["version"] = "0.2.0"
    assert list(stored["site"]["risks"]) != list(results.account.risks)
    assert FigureComparison(stored, results).differences == []


def test_an_estimate_gains_nothing_by_claiming_wide_bounds_or_another_rank():
    stored, workbook = stored_in("simulated")
    top = stored["tree"]["events"]["TOP"]
    top.update(probability=top["probability"] / 2, probability_bounds=[0.0, 1.0])
    stored["tree"]["root_cause_ranking"][0]["rank"] = 3
    paths = {own.path for own in FigureComparison(stored, recomputed(workbook)).differences}
    assert {"tree.events.TOP.probability", "tree.root_cause_ranking[0].rank"} <= paths


def test_a_span_of_draws_cannot_be_halved():
    stored, workbook = stored_in("uncertain")
    stored["cascade"]["uncertainty"]["total"][1] /= 2
    [difference] = FigureComparison(stored, recomputed(workbook)).differences
    assert difference.path == "cascade.uncertainty.total[1]"


def test_the_correction_for_certain_causes_covers_a_tree_that_fell_back_to_simulation():
    rows = [
        ["ID", "Gate", "Inputs", "Probability"],
        ["TOP", "AND", "A, B"],
        ["A", None, None, 1],
        ["B", None, None, 0.1],
    ]
    model = load(book(Tree=rows))
    assert corrections_since("0.1.0", model, {"tree": {"method": "exact"}}) == []
    [correction] = corrections_since("0.1.0", model, {"tree": {"method": "simulation"}})
    assert "certain cause" in correction.sentence


@pytest.mark.parametrize(("unit", "count"), [("years", 1), ("hours", 0)])
def test_the_correction_for_units_covers_open_psa_files_that_have_them(unit, count, tmp_path):
    text = f"""<opsa-mef><define-fault-tree name="T">
    <define-gate name="TOP"><or><basic-event name="A"/><basic-event name="B"/></or></define-gate>
    <define-basic-event name="A"><exponential><float value="1e-6"/><system-mission-time unit="{unit}"/></exponential>
    </define-basic-event><define-basic-event name="B"><float value="0.1"/></define-basic-event>
    </define-fault-tree></opsa-mef>"""
    corrections = corrections_since("0.1.0", reportgen.load(save(tmp_path / "tree.xml", text.encode())))
    assert [own.may_change("tree.events.A.probability") for own in corrections] == [True] * count


def test_page_one_of_a_network_is_held_to_its_figures():
    assert verified(MADE / "network.pdf").passes()
    assert "Page 1" in verified(MADE / "network.pdf", retyping("%", "0%")).faults[0]
