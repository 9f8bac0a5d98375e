import sys
from types import SimpleNamespace

import pytest

from docs.tables import pages, refreshed

PAGE = "# Title\n<!-- table: sample.rows -->\n<!-- end of table -->\nProse.\n"


@pytest.fixture
def rows(monkeypatch):
    rows = [("Name", "Use"), ("a|b", None)]
    monkeypatch.setitem(sys.modules, "docs.tables.sample", SimpleNamespace(rows=lambda: rows))
    return rows


def test_no_generated_table_is_stale():
    texts = {path.name: path.read_text(encoding="utf-8") for path in pages()}
    assert [name for name, text in texts.items() if refreshed(text) != text] == [], "run: python -m docs.tables"


def test_a_page_goes_stale_when_the_code_changes(rows):
    page = refreshed(PAGE)
    assert "| Name | Use |\n| --- | --- |\n| a\\|b |  |\n" in page
    assert refreshed(page) == page
    rows.append(("c", "d"))
    assert refreshed(page) != page


def test_prose_between_the_marks_is_refused_rather_than_overwritten(rows):
    with pytest.raises(ValueError, match="between them"):
        refreshed(PAGE.replace("<!-- end", "A remark.\n<!-- end"))
