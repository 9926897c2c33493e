import datetime
import hashlib
import io

import pypdf
import pytest
from pypdf.annotations import FreeText
from pypdf.generic import NameObject, TextStringObject

import reportgen
from reportgen.archive.verify import verify
from reportgen.model.site import Source
from reportgen.report.theme import Theme
from tests.build import DAY, analyse, book, run, save


def small(rate, **settings):
    return book(Events=[["ID", "Event", "Rate per year"], ["F", "Powódź", rate]], Settings=settings)


BEFORE, NOW = small(0.1), small(0.25)


def pdf_of(out, content, **options):
    reportgen.write_report(analyse(BEFORE), out, date=DAY - datetime.timedelta(40), formats=[])
    folder = reportgen.write_report(analyse(content), out, date=DAY, formats=["pdf"], **options)
    return next(folder.glob("*.pdf")).read_bytes()


@pytest.fixture(scope="module")
def pdf(tmp_path_factory):
    return pdf_of(tmp_path_factory.mktemp("out"), NOW)


def altered(pdf, alter):
    writer = pypdf.PdfWriter(clone_from=io.BytesIO(pdf))
    alter(writer)
    writer.write(content := io.BytesIO())
    return content.getvalue()


def replacing(name, old, new):
    """Edits an attachment as a careful forger would, with its stated hash."""

    def alter(writer):
        file = next(file for file in writer.attachment_list if file.name == name)
        assert old in file.content
        content = file.content.replace(old, new, 1)
        file.pdf_object["/EF"]["/F"].set_data(content)
        file.pdf_object[NameObject("/Desc")] = TextStringObject(
            file.description[:-64] + hashlib.sha256(content).hexdigest()
        )

    return alter


def redrawing(change):
    def alter(writer):
        stream = writer.pages[0]["/Contents"]
        stream.set_data(change(stream.get_data()))

    return alter


def swap_two_texts(instructions):
    lines = instructions.split(b"\n")
    first, second = [number for number, line in enumerate(lines) if line.endswith(b"TJ")][:2]
    lines[first], lines[second] = lines[second], lines[first]
    return b"\n".join(lines)


def test_the_pdf_is_tagged_pdfa_3_and_carries_what_it_was_made_from(pdf):
    reader = pypdf.PdfReader(io.BytesIO(pdf))
    assert (reader.xmp_metadata.pdfaid_part, reader.xmp_metadata.pdfaid_conformance) == ("3", "A")
    assert "/StructTreeRoot" in reader.root_object
    assert set(reader.attachments) == {"site.xlsx", "results.json", "history.json"}
    assert reader.attachments["site.xlsx"] == [NOW]


def test_the_same_input_history_and_date_give_the_same_bytes_in_another_process(pdf, tmp_path):
    reportgen.write_report(analyse(BEFORE), tmp_path / "outputs", date=DAY - datetime.timedelta(40), formats=[])
    run(tmp_path, "run", save(tmp_path / "site.xlsx", NOW), "--date", DAY, "--formats", "pdf")
    assert next(tmp_path.rglob("*.pdf")).read_bytes() == pdf


def test_the_command_passes_a_copy_that_was_only_saved_again_and_fails_a_changed_one(pdf, tmp_path):
    done = run(tmp_path, "verify", save(tmp_path / "a.pdf", altered(pdf, lambda writer: None)))
    assert done.returncode == 0
    assert "pages print what those figures render to" in done.stdout
    done = run(
        tmp_path,
        "verify",
        save(tmp_path / "b.pdf", altered(pdf, replacing("results.json", b'"rate": 0.25', b'"rate": 0.2'))),
    )
    assert done.returncode == 1
    assert "cascade.events.F.rate is 0.2 in results.json, but the workbook gives 0.25" in done.stderr


@pytest.mark.parametrize(
    ("alter", "fault"),
    [
        (redrawing(swap_two_texts), "Page 1 says"),
        (redrawing(lambda data: data + b"\n1 g 0 300 600 200 re f"), "Page 1 has the right text, but"),
        (
            lambda writer: writer.add_annotation(1, FreeText(text="0.01", rect=(9, 9, 99, 99))),
            "Page 2 has an annotation",
        ),
        (lambda writer: writer.remove_page(len(writer.pages) - 1), "and should have"),
        (lambda writer: writer.add_attachment("extra.txt", b"more"), "“extra.txt” was changed or added"),
        (lambda writer: next(f for f in writer.attachment_list if f.name == "site.xlsx").delete(), "was removed"),
        (replacing("site.xlsx", NOW, BEFORE), "attached workbook is not the one"),
        (replacing("history.json", b'"value": 0.1', b'"value": 0.9'), "Page 1 says"),
    ],
)
def test_an_altered_pdf_fails_and_says_where(pdf, alter, fault):
    assert fault in " ".join(verify(altered(pdf, alter), None, Theme()).faults)


def test_what_is_not_a_report_fails():
    assert verify(b"%PDF-1.7 nonsense", None, Theme()).faults == ["It cannot be read as a PDF."]


def test_another_versions_pdf_has_its_figures_checked_and_says_that_this_is_all(pdf):
    older = altered(pdf, replacing("results.json", reportgen.__version__.encode(), b"0.0.1"))
    verdict = verify(older, None, Theme())
    assert not verdict.faults
    assert "That is all" in verdict.checked
    assert verify(altered(older, replacing("results.json", b'"rate": 0.25', b'"rate": 0.2')), None, Theme()).faults


def test_a_confidential_workbook_and_own_templates_must_be_supplied(tmp_path):
    secret, look = (
        small(0.25, **{"Attach workbook": "no"}),
        save(tmp_path / "look/custom.css", b"h1 { color: red }").parent,
    )
    pdf = pdf_of(tmp_path, secret, templates=look)
    assert "site.xlsx" not in pypdf.PdfReader(io.BytesIO(pdf)).attachments
    with pytest.raises(reportgen.UsageError, match="--workbook"):
        verify(pdf, None, Theme())
    assert "supplied workbook is not the one" in verify(pdf, Source("x.xlsx", NOW), Theme()).faults[0]
    assert "That is all" in verify(pdf, Source("renamed.xlsx", secret), Theme()).checked
    verdict = verify(pdf, Source("renamed.xlsx", secret), Theme(look))
    assert (verdict.faults, "That is all" in verdict.checked) == ([], False)
