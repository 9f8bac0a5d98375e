"""Levels, grantors, dates, abstracts and languages that a record gives only indirectly."""

from datetime import UTC, datetime

import pytest

from metadata_formats import Record, Statement, crosswalk, is_thesis, is_withheld, main_date, normalise
from metadata_formats.disciplines.assignment import SourceContext
from tests.metadata_formats.examples import DUBLIN_CORE_FAMILY, harvested, kinds, record, thesis, write, xml

ENGLISH = "We measured how quickly the dunes of the northern coast move, and compared this with the wind. " * 3
FRENCH = "Nous avons mesuré la vitesse des dunes de la côte nord, et nous la comparons avec celle du vent. " * 3
CHINESE = "本文测量了北方海岸沙丘的移动速度，并与风速作了比较。" * 4
TITLE = "The movement of dunes on the northern coast"


def level_of(found):
    return next(((level.code, level.basis) for level in found.all("degreeLevel") if level.code), None)


@pytest.mark.parametrize(
    ("kind", "level"),
    [
        ("doc-type:PhDThesis", "doctoral"),
        ("http://purl.org/coar/resource_type/c_bdcc", "master"),
        ("修士論文", "master"),
        ("卒業論文", "bachelor"),
        ("Trabajo Fin de Grado", "bachelor"),
        ("Praca magisterska", "master"),
        ("Habilitationsschrift", None),
    ],
)
def test_a_type_in_another_language_names_a_thesis_and_its_level(kind, level):
    found = record(type=kind)
    assert is_thesis(found)
    assert level_of(found) == (level and (level, "type"))


@pytest.mark.parametrize(
    ("terms", "level"),
    [
        ({"type": "Dissertation", "grantor": "Technische Hochschule Beispiel"}, "doctoral"),
        ({"type": "Dissertation", "language": "de"}, "doctoral"),
        ({"description": "Dissertation, Universität Beispiel, 2020"}, "doctoral"),
        ({"description": "Beispiel, Univ., Diss., 2005"}, "doctoral"),
        ({"description": "Masterarbeit, Hochschule Beispiel, 2019"}, "master"),
        ({"type": "Dissertation", "grantor": "University of Example"}, None),
        ({"degreeTitle": "mphil"}, "master"),
    ],
)
def test_a_dissertation_is_doctoral_only_in_german(terms, level):
    found = record(**terms)
    assert is_thesis(found)
    assert (level_of(found) or [None])[0] == level


@pytest.mark.parametrize(
    ("names", "level"),
    [
        (["Physics", "Doctoral Dissertations"], "doctoral"),
        (["Teses de Doutoramento"], "doctoral"),
        (["MSc Theses"], "master"),
        (["物理学院硕士学位论文"], "master"),
        (["Master's Theses", "PhD Theses"], None),
        (["Master's Theses and Dissertations"], None),
        (["Graduate and Undergraduate Theses"], None),
        (["Master Gardener Papers"], None),
    ],
)
def test_a_set_or_a_series_gives_the_one_level_that_it_names(names, level):
    in_sets = normalise(Record([Statement("type", "Thesis")]), SourceContext(set_names=names))
    assert level_of(in_sets) == (level and (level, "set"))
    if len(names) == 1:
        assert level_of(thesis(isPartOf=names)) == (level and (level, "series"))


def test_the_record_beats_its_set_and_a_set_makes_no_thesis():
    source = SourceContext(set_specs=["doc-type:doctoralThesis"])
    assert level_of(normalise(Record([Statement("type", "Thesis")]), source)) == ("doctoral", "set")
    assert level_of(normalise(Record([Statement("type", "masterThesis")]), source)) == ("master", "type")
    assert not is_thesis(normalise(Record([Statement("type", "Article")]), source))


@pytest.mark.parametrize("term", ["degree", "degreeTitle", "degreeLevel", "type", "description"])
def test_a_postdoctoral_report_is_no_thesis(term):
    assert not is_thesis(normalise(Record([Statement("type", "Thesis"), Statement(term, "博士后")])))


@pytest.mark.parametrize(("number", "level"), [("0", "bachelor"), ("1", "master"), ("2", "doctoral")])
def test_a_number_is_a_level_only_in_etd_ms(number, level):
    namespace = "http://www.ndltd.org/standards/metadata/etdms/1.1/"
    found = crosswalk(xml(f'<thesis xmlns="{namespace}"><degree><level>{number}</level></degree></thesis>'))
    assert level_of(found) == (level, None)
    assert level_of(harvested(found, "oai_dc"))[0] == level
    assert level_of(thesis(degreeLevel=number)) is None


@pytest.mark.parametrize(
    ("note", "level", "grantor"),
    [
        (
            "Tese (doutorado) - Universidade do Exemplo, Centro Tecnológico, Natal, 2012.",
            "doctoral",
            "Universidade do Exemplo",
        ),
        ("Dissertação (Mestrado em Física) – Universidade de Natal, Natal, 2012.", "master", "Universidade de Natal"),
        ("Tesis (Maestría en Derecho)--Universidad del Ejemplo, 2012", "master", "Universidad del Ejemplo"),
        ("Thesis (PhD) - Example University, Music, 2012", "doctoral", "Example University"),
    ],
)
def test_a_catalogued_note_gives_level_grantor_and_year(note, level, grantor):
    found = record(description=note)
    assert (level_of(found)[0], found.values("grantor"), main_date(found).value) == (level, [grantor], "2012")


def test_other_is_no_degree():
    found = thesis(degreeTitle="Other", subject="Other")
    assert (found.values("degreeTitle", "subject"), kinds(found)) == (["Other"], ["placeholder"])


def test_a_department_beside_its_university_is_no_grantor():
    found = thesis(grantor=["Faculty of Law", "Example University"])
    assert found.values("grantor") == ["Example University"]
    assert found.values("organization") == ["Example University. Faculty of Law"]
    assert thesis(grantor="Faculty of Law").values("grantor") == ["Faculty of Law"]


@pytest.mark.parametrize(
    ("organizations", "grantors"),
    [(["Example University"], ["Example University"]), (["A University", "B University"], []), (["示例研究所"], [])],
)
def test_the_only_university_among_the_organisations_is_the_grantor(organizations, grantors):
    assert thesis(organization=organizations).values("grantor") == grantors


@pytest.mark.parametrize(
    ("sent", "value", "code"),
    [
        ("2016-05-14T07:00:00Z", "2016-05-14", "main"),
        ("1994-01-01T08:00:00Z", "1994", "main"),
        ("2016-05-14T00:00:00+08:00", "2016-05-14", "main"),
        ("2016-05-14T07:00:01Z", "2016", "estimated"),
        ("2016-05-14T14:00:00Z", "2016", "estimated"),
        ("2012-06:Spring 2012", "2012-06", "main"),
        ("Fall 2012 (2012-11)", "2012-11", "main"),
        ("Fall 2012", "2012", "main"),
    ],
)
def test_a_midnight_and_a_month_beside_its_term_are_stated_dates(sent, value, code):
    chosen = main_date(thesis(date=sent))
    assert (chosen.value, chosen.code) == (value, code)


@pytest.mark.parametrize("year", [str(datetime.now(UTC).year + 3), "2150-06", "1013"])
def test_an_impossible_year_is_reported_and_another_date_is_chosen(year):
    found = thesis(granted=year, date="2013")
    assert (found.values("granted", "date"), kinds(found)) == (["2013"], ["impossible year"])


def test_an_embargo_may_end_in_the_future_and_a_book_may_be_old():
    assert thesis(available="2150").values("available") == ["2150"]
    assert record(type="Book", date="1013").values("date") == ["1013"]


def test_the_moment_of_deposit_is_not_the_date_of_the_full_text():
    found = thesis(date="2021-02-03T10:11:12Z", available=["2021-02-03T10:11:13Z", "2023-02-03"])
    assert found.values("available") == ["2023-02-03"]


@pytest.mark.parametrize(
    ("sent", "scheme"), [("0317-8471", "ISSN"), ("0317-8472", None), ("03178471", None), ("2002-2003", None)]
)
def test_a_bare_issn_needs_its_hyphen_and_check_digit(sent, scheme):
    assert record(identifier=sent).all("identifier")[0].scheme == scheme


def test_a_page_count_from_a_spreadsheet_is_a_whole_number():
    assert record(page=["1.07E+02", "98.0"]).values("page") == ["107", "98"]


@pytest.mark.parametrize("text", [ENGLISH.strip(), CHINESE])
def test_a_long_description_of_a_thesis_is_its_abstract(text):
    assert thesis(description=["With 12 maps.", text]).all("abstract") == [
        Statement("abstract", text, basis="description")
    ]
    assert not record(type="Article", description=text).all("abstract")
    assert thesis(description=text, abstract="Dunes.").values("abstract") == ["Dunes."]


@pytest.mark.parametrize(
    "text",
    [
        "This work was supported by the Example Trust and by the Fund for Coasts, under grant 12 of its plan. " * 3,
        "I hereby grant to the library the right to keep this work and to show it to its readers. " * 9,
        "Dunes of the north. -- Wind and sand. -- Measuring the coast. -- " * 5,
        "dunes; wind; sand; coasts; " * 12,
    ],
)
def test_a_long_note_is_no_abstract(text):
    assert not thesis(description=text).all("abstract")


@pytest.mark.parametrize("text", [ENGLISH + "This thesis is confidential.", CHINESE + "本论文保密三年。"])
def test_a_description_with_a_secrecy_mark_stays_a_description(text):
    found = thesis(description=text)
    assert is_withheld(found)
    assert not found.all("abstract")


@pytest.mark.parametrize(
    ("title", "abstracts", "language"),
    [
        (TITLE, [], "eng"),
        (TITLE.upper(), [FRENCH, ENGLISH], "eng"),
        ("Dunes", [FRENCH], "fre"),
        ("北方海岸沙丘的移动", [CHINESE, ENGLISH], "chi"),
        ("北海岸の砂丘の移動", [], "jpn"),
        ("Dunes", [], None),
        ("Dunes", [FRENCH, ENGLISH], None),
        ("Dunes", [FRENCH + ENGLISH], None),
        (TITLE, [FRENCH], None),
        ("Kuzey kıyısındaki kumulların hareketi", [ENGLISH], None),
        ("沙丘", [ENGLISH], None),
        ("戦後日本経済発展史", [], None),
    ],
)
def test_the_language_comes_from_texts_that_are_long_enough_and_agree(title, abstracts, language):
    derived = [Statement("language", language, scheme="ISO639-2", basis="text")] if language else []
    assert thesis(title=title, abstract=abstracts).all("language") == derived


def test_a_stated_language_is_not_questioned():
    assert thesis(title=TITLE, language="fr").values("language") == ["fre"]


@pytest.mark.parametrize("prefix", DUBLIN_CORE_FAMILY)
def test_a_second_aggregator_serves_derived_values_unchanged(prefix):
    found = thesis(title=TITLE, description=ENGLISH, date="2016-05-14T07:00:00Z", isPartOf="MSc Theses")
    assert write(harvested(found, prefix), prefix) == write(found, prefix)
