"""Grantors, levels and people that stand only in a citation, a collection's name or a sentence."""

import pytest

from metadata_formats import Record, Statement, is_thesis, main_date, normalise
from metadata_formats.disciplines.assignment import SourceContext
from tests.metadata_formats.examples import harvested, record, thesis, write


@pytest.mark.parametrize(
    ("name", "grantor"),
    [
        ("University of Example Thesis Collection", "University of Example"),
        ("North Example University Electronic Theses, Dissertations & Projects", "North Example University"),
        ("Doctoral Dissertations of the University of Example", "University of Example"),
        ("Masters Theses - Example Institute of Technology", "Example Institute of Technology"),
        ("示例大学博士学位论文库", "示例大学"),
        ("University Honors Theses", None),
        ("Honors College Theses", None),
        ("Example University Libraries Theses", None),
        ("Example University Working Papers", None),
        ("Theses by Example University Staff", None),
        ("Non-Example University Theses", None),
        ("Example University and Sample University Theses", None),
    ],
)
def test_a_collection_of_theses_names_the_grantor(name, grantor):
    in_set = normalise(Record([Statement("type", "Thesis")]), SourceContext(set_names=[name]))
    assert thesis(source=name).values("grantor") == in_set.values("grantor") == ([grantor] if grantor else [])


def test_a_collection_does_not_choose_among_the_universities_of_a_record():
    found = thesis(source="Example University Theses", contributor=["Sample University", "Trial University"])
    assert not found.all("grantor")


@pytest.mark.parametrize(
    ("citation", "grantor", "level"),
    [
        ("Doe, J. (2011). On knots [Master's thesis, Example University]. Archive.", "Example University", "硕士"),
        ("Doe, J. (2011). On knots (Doctoral dissertation, Example University, 2011).", "Example University", "博士"),
        ("Doe, J. (2011). On knots [Tesis de maestría, Universidad de Ejemplo].", "Universidad de Ejemplo", "硕士"),
        (
            "DOE, J. ON KNOTS. 2011. 90 f. Tese (Doutorado em Física) - Universidade de Exemplo, Vila, 2011.",
            "Universidade de Exemplo",
            "博士",
        ),
    ],
)
def test_a_records_own_citation_gives_its_degree(citation, grantor, level):
    found = record(title="On knots", identifier=citation)
    assert (found.values("grantor"), found.values("degreeLevel")) == ([grantor], [level])
    assert not is_thesis(record(title="On braids", identifier=citation))


@pytest.mark.parametrize(
    ("place", "grantor"),
    [
        ("at Example University of Technology", "Example University of Technology"),
        ("to the New University of Example", "New University of Example"),
        ("to the Example Institute of Technology", "Example Institute of Technology"),
        ("to the Department of Chemistry University of Example", "University of Example"),
        ("in May, Civil Engineering University of Example", "University of Example"),
    ],
)
def test_a_note_gives_the_whole_name_of_the_university(place, grantor):
    assert record(description=f"Thesis submitted {place}.").values("grantor") == [grantor]


def test_a_university_in_brackets_after_its_unit_is_the_grantor():
    assert thesis(contributor="Program in Music (Example University)").values("grantor") == ["Example University"]


def test_any_sentence_about_the_degree_counts_in_a_known_thesis():
    text = "An essay offered to Example University for the degree of Master of Arts, 2011."
    found = thesis(description=text, date="2012")
    for version in (found, harvested(found, "oai_dc")):
        assert (version.values("grantor"), version.values("degreeLevel")) == (["Example University"], ["硕士"])
    assert main_date(found).value == "2012"
    assert not is_thesis(record(description=text))


@pytest.mark.parametrize(
    ("opening", "levels"),
    [
        ("This master's thesis measures dunes.", ["硕士"]),
        ("Dunes move. In this PhD dissertation we measure them.", ["博士"]),
        ("Die vorliegende Bachelorarbeit misst Dünen.", ["学士"]),
        ("本博士论文测量了沙丘。", ["博士"]),
        ("This dissertation measures dunes.", []),
        ("This thesis extends my master's thesis.", []),
    ],
)
def test_an_abstract_may_name_the_level_of_its_own_work(opening, levels):
    assert thesis(abstract=opening).values("degreeLevel") == levels
    assert thesis(abstract=opening, degreeLevel="硕士").values("degreeLevel") == ["硕士"]


@pytest.mark.parametrize(
    ("comment", "expected"),
    [
        ("2003 Ph.D. dissertation, 90 pages", True),
        ("90 pages, 3 figures; PhD thesis, Example University", True),
        ("9 pages, based on a PhD thesis", False),
        ("PhD thesis, chapter 3", False),
    ],
)
def test_a_preprints_comment_may_be_a_thesis_note(comment, expected):
    assert is_thesis(record(description=f"Comment: {comment}")) == expected


def test_a_long_note_with_line_breaks_is_no_abstract():
    assert not record(description="PhD thesis, final\nversion. " + "Some results are new here. " * 10).all("abstract")


@pytest.mark.parametrize(
    ("note", "advisors"),
    [
        ("Tese de mestrado, sob a orientação da Prof. Doutora Ana de Sousa Lima", ["Ana de Sousa Lima"]),
        ("PhD thesis, under the supervision of Dr. Jane B. Doe and Ann Roe.", ["Jane B. Doe", "Ann Roe"]),
        ("PhD thesis, under the direction of the Graduate Committee.", []),
    ],
)
def test_a_thesis_note_may_name_the_advisors(note, advisors):
    assert record(description=note).values("advisor") == advisors


@pytest.mark.parametrize(
    ("sent", "name"),
    [
        ("Jane Doe, Rural Economy", "Jane Doe"),
        ("Jane Doe, Food, Water and Resource Economics, Example University", "Jane Doe"),
        ("Doe, Jane Mary, Ms", "Doe, Jane Mary"),
        ("Prof.dr.ir. J. Doe", "J. Doe"),
        ("Van Doe, Jane Mary", "Van Doe, Jane Mary"),
    ],
)
def test_a_field_or_a_form_of_address_is_no_part_of_a_name(sent, name):
    assert thesis(advisor=sent).values("advisor") == [name]


@pytest.mark.parametrize("unit", ["Ocean Systems Academic Group", "EXU. Food Science and Technology"])
def test_a_unit_among_the_contributors_is_no_person(unit):
    assert thesis(contributor=unit).values("organization") == [unit]


def test_a_degree_that_is_the_topic_gives_no_level():
    found = thesis(description="We ask why few study for the degree of Doctor of Medicine at Example University.")
    assert not found.all("degreeLevel", "grantor")


@pytest.mark.parametrize(
    ("publisher", "grantor"),
    [
        ("Esimerkin yliopisto", "Esimerkin yliopisto"),
        ("Högskolan i Exempel, Institutionen för fysik", "Högskolan i Exempel"),
        ("Uniwersytet Przykładowy. Wydział Fizyki", "Uniwersytet Przykładowy"),
        ("예시대학교 대학원", "예시대학교"),
        ("ETH Zurich", "ETH Zurich"),
        ("Esimerkin yliopiston kirjasto", None),
        ("Universitätsverlag Beispiel", None),
        ("例示大学附属図書館", None),
    ],
)
def test_a_publisher_in_another_language_is_the_grantor_unless_it_is_a_press_or_a_library(publisher, grantor):
    assert thesis(publisher=publisher).values("grantor") == ([grantor] if grantor else [])


def test_a_department_in_another_language_may_stand_alone_in_a_note():
    found = thesis(description="Departamento de Física e Química, Universidade de Exemplo")
    assert found.values("grantor") == ["Universidade de Exemplo"]


@pytest.mark.parametrize(
    ("comment", "date"), [("PhD thesis. See also arXiv:1201.1950, in print", "2014-12"), ("2003 PhD thesis", "2003")]
)
def test_a_comment_may_give_the_year_but_a_preprints_number_does_not(comment, date):
    assert main_date(record(description=f"Comment: {comment}", date="2014-12")).value == date


@pytest.mark.parametrize(
    ("end", "advisors"),
    [
        ("\nAdviser: Dr. Jane B. Doe", ["Jane B. Doe"]),
        (" Advisor(s): Jane Doe, and Ann Roe.", ["Jane Doe", "Ann Roe"]),
        (" Promotores: Prof.dr. J. Doe, Prof.drs. A.B. Roe. Other members: C. Poe.", ["J. Doe", "A.B. Roe"]),
        (" Supervisor: Friend Or Foe is the title of the last chapter.", []),
    ],
)
def test_an_abstract_may_end_with_its_advisors(end, advisors):
    found = thesis(title="Dunes", abstract="We measured how dunes move." + end)
    assert found.values("advisor") == advisors
    assert write(harvested(found, "oai_dc"), "oai_dc") == write(found, "oai_dc")
