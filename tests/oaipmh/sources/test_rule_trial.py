from metadata_formats import Record, Statement
from oaipmh.sources.rule_trial import excerpt, main_dates, only_in


def test_a_date_that_is_no_longer_the_main_one_has_not_itself_changed():
    issued, granted = Statement("issued", "2015", code="main"), Statement("granted", "1987", code="main")
    old, new = Record([issued]), Record([granted, Statement("issued", "2015")])
    assert (only_in(old, new), only_in(new, old), main_dates(old, new)) == ([], [granted], (issued, granted))


def test_another_basis_is_no_difference():
    old, new = (Record([Statement("date", "2015", code="main", basis=basis)]) for basis in ("note", None))
    assert (only_in(old, new), main_dates(old, new)) == ([], (None, None))


def test_a_language_or_a_scheme_is_shown_when_nothing_else_differs():
    bare, marked = Statement("subject", "纽结"), Statement("subject", "纽结", "zh", "CT")
    assert [excerpt(bare, [marked], 80), excerpt(marked, [bare], 80)] == ["纽结", "纽结 [zh] [CT]"]
    assert excerpt(marked, [], 80) == "纽结"


def test_a_long_text_is_shown_where_it_differs():
    short, long = (Statement("abstract", "a" * 100 + end) for end in ("", " Tel. 555"))
    assert excerpt(long, [short], 40) == "…" + "a" * 20 + " Tel. 555"
    assert excerpt(long, [], 40) == "a" * 40 + "…"
