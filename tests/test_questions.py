"""Which uploaded files share an answer, and how a page words a question."""

import pytest

from georel_core.base.text import without_flags
from georel_core.ui.reading import Upload, next_question


def upload(name, text):
    return Upload(name, text.encode(), name)


def test_an_answer_is_offered_only_to_files_that_ask_the_same():
    files = [
        upload("first.csv", "Point,Date,Settlement\nP1,2026-01-01,3\n"),
        upload("second.csv", "Point,Date,Settlement\nP2,2026-01-01,4\n"),
        upload("other.csv", "Point,Date,Load\nS1,2026-01-01,400\n"),
    ]
    question, asked, alike = next_question({file: file.read() for file in files})
    assert (question.field, asked, alike) == ("unit", files[0], [files[1]])
    assert files[0].layout == files[1].layout != files[2].layout


@pytest.mark.parametrize(
    ("message", "on_a_page"),
    [
        ("Choose the column (--column).", "Choose the column."),
        ("Choose the file's own zero (--zero file).", "Choose the file's own zero."),
        ("'Depth (m)' is empty.", "'Depth (m)' is empty."),
    ],
)
def test_a_page_names_no_flag(message, on_a_page):
    assert without_flags(message) == on_a_page
