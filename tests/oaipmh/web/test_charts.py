from oaipmh.search.statistics import Row
from oaipmh.web.year_chart import year_chart


def chart(counts):
    return year_chart([Row(year, year, theses) for year, theses in counts.items()], this_year=2025)


def test_years_without_theses_keep_their_place_and_outlying_years_are_counted_apart():
    drawn = chart({"1066": 1, "2010": 3, "2024": 534, "2204": 2, "": 4})
    assert drawn.columns == [(2010, 3), *((year, 0) for year in range(2011, 2024)), (2024, 534)]
    assert (drawn.top, drawn.elsewhere) == (600, 7)


def test_undated_theses_make_no_chart():
    assert chart({"": 4}) is None
