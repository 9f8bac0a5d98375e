import pytest

from metadata_formats import is_thesis
from tests.metadata_formats.examples import record


@pytest.mark.parametrize(
    ("ending", "level", "grantor"),
    [
        ("PhD thesis, University of Leeds.", "博士", "University of Leeds"),
        ("Masters thesis, Durham University.", "硕士", "Durham University"),
        ("MSc(R) thesis, St. Mary's University.", "硕士", "St. Mary's University"),
        ("Dissertation (Ph.D.), Ada Institute of Technology. doi:10.1/2.", "博士", "Ada Institute of Technology"),
    ],
)
def test_an_eprints_citation_gives_the_level_and_the_grantor(ending, level, grantor):
    found = record(title="On knots", type="Thesis", identifier=f"Doe, Jane  (2014) On knots.  {ending}")
    assert found.values("degreeLevel", "grantor") == [level, grantor]


def test_the_citation_of_another_work_makes_no_thesis():
    assert not is_thesis(record(title="Knot data", source="Doe, J (2014) On knots. PhD thesis, University of Leeds."))
