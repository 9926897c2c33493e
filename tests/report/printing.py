"""Printing is most of what a report costs, so a test prints only the pages that it speaks of."""

import io
import re
from datetime import date
from functools import cache

import reportgen
from reportgen.report.pdf import render_pdf
from reportgen.workbook.examples import example
from tests.build import DAY, analyse, pages, text_of


@cache
def results_of(name):
    return analyse(example(name))


def html_in(folder):
    return next(folder.glob("*.html")).read_text(encoding="utf-8")


def second_month(out, first, second, formats=("html",)):
    """The folder of the second workbook's report, a month after the first's."""
    reportgen.write_report(analyse(first), out, date=date(2026, 1, 5), formats=[])
    return reportgen.write_report(analyse(second), out, date=date(2026, 2, 5), formats=formats)


def page_one_of(page):
    return text_of(page).partition("Contents")[0]


def second_page_one(out, first, second):
    return page_one_of(html_in(second_month(out, first, second)))


def front_pages(page):
    """The text of each page of the PDF, up to the first chapter."""
    front = page.partition('<section class="chapter"')[0]
    front = re.sub('href="#[^"]*"', 'href="#summary"', front)  # a link to a chapter would lead nowhere
    return pages(io.BytesIO(render_pdf(front, (), DAY)))
