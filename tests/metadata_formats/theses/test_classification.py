import pytest

from metadata_formats import crosswalk, is_thesis, main_date
from tests.metadata_formats.examples import harvested, kinds, record, thesis, xml

NOTE = "Thesis (Ph. D.)--Example Institute of Technology, Dept. of Chemistry, 2004."


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({"type": "Electronic Thesis or Dissertation"}, True),
        ({"type": "碩士論文"}, True),
        ({"type": "text", "source": "Doctoral Dissertations"}, True),
        ({"description": NOTE}, True),
        ({"description": "某某大学硕士学位论文"}, True),
        ({"description": "Doctor of Philosophy"}, True),
        ({"description": "Master of Science", "type": "Report"}, True),
        ({"degreeTitle": "Master of Science", "type": "Poster"}, False),
        ({"type": "Synthesis report"}, False),
        ({"type": "Thesis proposal"}, False),
        ({"description": "Based on the author's PhD thesis."}, False),
        ({"description": "Thesis: markets are efficient, mostly."}, False),
        ({"title": "How to write a thesis", "subject": "Dissertations"}, False),
    ],
)
def test_a_thesis_is_recognised_by_its_evidence(terms, expected):
    assert is_thesis(record(**terms)) == expected


@pytest.mark.parametrize(("kind", "expected"), [("Text", True), ("Poster", False)])
def test_a_thesis_format_counts_unless_the_type_says_otherwise(kind, expected):
    found = crosswalk(xml(f"<thesis><dc:type>{kind}</dc:type></thesis>"))
    assert is_thesis(found) == expected == ("学位论文" in found.values("type"))


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({"degreeTitle": "M. Eng."}, ["硕士"]),
        ({"type": "Thesis (B.A.)"}, ["学士"]),
        ({"description": '"A thesis submitted to the Faculty for the degree of Master of Arts."'}, ["硕士"]),
        ({"description": "A thesis submitted to Example College, Medford, MA"}, []),
        ({"source": "Masters Theses and Doctoral Dissertations"}, []),
        ({"type": "Dissertation"}, []),
    ],
)
def test_the_level_is_only_what_the_evidence_names(terms, expected):
    assert thesis(**terms).values("degreeLevel") == expected


def test_the_level_field_wins_a_conflict_which_is_reported():
    found = thesis(degreeLevel="Doctoral", degreeTitle="Master of Science")
    assert (found.values("degreeLevel"), kinds(found)) == (["博士"], ["level conflict"])


def test_the_main_date_is_the_best_that_the_record_has():
    terms = {"granted": "2006", "defenseDate": "2005", "description": NOTE, "issued": "2003"}
    terms |= {"created": "2002", "date": "2001-05-06T10:00:00Z", "available": "2000"}
    for term, year in zip(list(terms), range(2006, 2000, -1), strict=False):
        chosen = main_date(thesis(**terms))
        assert (chosen.value, chosen.code) == (str(year), "estimated" if term == "date" else "main")
        del terms[term]
    assert main_date(thesis(**terms)) is None


@pytest.mark.parametrize("terms", [{"issued": "2007", "created": "2005"}, {"date": "2013-01-31T10:18:33Z"}])
def test_a_second_aggregator_has_the_same_main_date(terms):
    first = main_date(found := thesis(**terms))
    second = main_date(harvested(found, "thesis"))
    assert (second.value, second.code) == (first.value, first.code)


def test_a_year_in_the_middle_of_a_note_beats_the_date_of_deposit():
    found = thesis(description="Tese de mestrado. Pontes. 2006. Universidade do Exemplo", date="2013")
    assert main_date(found).value == "2006"
    assert not found.all("granted")


@pytest.mark.parametrize(
    ("publisher", "grantor"),
    [
        ("Example University. Faculty of Arts", ["Example University"]),
        ("Example University, Doe School of Management", ["Example University"]),
        ("Springfield, Ohio: St. Anne University", ["St. Anne University"]),
        ("University of Example, Springfield", ["University of Example, Springfield"]),
        ("Faculdade de Letras da Universidade do Exemplo", ["Universidade do Exemplo"]),
        ("示例大学电子工程系", ["示例大学"]),
        ("Example University Digital Commons", []),
        ("示例大学出版社", []),
        ("School of Geosciences", []),
    ],
)
def test_a_publisher_is_the_grantor_only_if_it_is_an_institution(publisher, grantor):
    assert thesis(publisher=publisher).values("grantor") == grantor


def test_contributors_get_their_proper_roles():
    people = ["Jane Doe, Faculty of Law", "Roe, Ann (Dept. of Physics)", "王五 示例大学"]
    bodies = ["Example University. Dept. of Chemistry.", "示例大学数学系"]
    found = thesis(creator="张三", contributor=[*people, *bodies, "张三", "Poe, Al, advisor"])
    assert (found.values("contributor"), found.values("organization")) == (["Jane Doe", "Roe, Ann", "王五"], bodies)
    assert (found.values("advisor"), kinds(found)) == (["Poe, Al"], ["contributor is the creator"])
