"""What is taken out of a person's name, and what is kept with it."""

import pytest

from metadata_formats import Record, Statement, is_withheld, normalise, stored
from metadata_formats.record import OTHER_NAME
from tests.metadata_formats.examples import DUBLIN_CORE_FAMILY, harvested, kinds, record, thesis, write
from tests.support.schemas import assert_valid

ORCID, SECOND_ORCID = "0000-0002-1694-233X", "0000-0001-5109-3700"


def people(found, term="creator"):
    return [(person.value, person.orcid) for person in found.all(term)]


@pytest.mark.parametrize(
    "sent",
    [
        f"Roth, Ida; https://orcid.org/{ORCID}; http://d-nb.info/gnd/11854023X",
        f"Roth, Ida (Dr.); https://d-nb.info/gnd/11854023X; https://orcid.org/{ORCID}",
        f"Roth, Ida (ORCID: {ORCID.lower()})",
        f"Roth, Ida [{ORCID}]",
        f"Roth, Ida, orcid.org/{ORCID}; Example University",
        f"Roth, Ida; GND: 11854023X; ORCID {ORCID}",
    ],
)
def test_identifiers_leave_the_name_and_the_orcid_stays_with_it(sent):
    assert people(record(creator=sent)) == [("Roth, Ida", ORCID)]


def test_each_orcid_in_a_list_goes_to_the_name_before_it():
    sent = f"Lee, Al; Roth, Ida; https://orcid.org/{ORCID}; Wu, Bo; https://orcid.org/{SECOND_ORCID}; Ng, Cy"
    expected = [("Lee, Al", None), ("Roth, Ida", ORCID), ("Wu, Bo", SECOND_ORCID), ("Ng, Cy", None)]
    assert people(record(advisor=sent), "advisor") == expected


def test_an_identifier_that_is_sent_as_a_person_joins_the_name_before_it():
    link, second_link = f"https://orcid.org/{ORCID}", f"https://orcid.org/{SECOND_ORCID}"
    found = record(creator=["Roth, Ida", link, "https://d-nb.info/gnd/11854023X", "Wu, Bo"])
    assert people(found) == [("Roth, Ida", ORCID), ("Wu, Bo", None)]
    unsure = record(creator=["Roth, Ida", "Wu, Bo", link, second_link])
    assert (people(unsure), kinds(unsure)) == ([("Roth, Ida", None), ("Wu, Bo", None)], ["placeholder"] * 2)


def test_an_orcid_with_a_wrong_check_digit_is_reported():
    found = record(creator="Roth, Ida; https://orcid.org/0000-0002-1694-2331")
    assert (people(found), kinds(found)) == ([("Roth, Ida", None)], ["does not fit its scheme"])


def test_one_orcid_for_a_list_of_names_is_given_to_nobody():
    found = normalise(Record([Statement("creator", "Lee, Al; Wu, Bo", orcid=ORCID)]))
    assert people(found) == [("Lee, Al", None), ("Wu, Bo", None)]


@pytest.mark.parametrize(
    ("sent", "expected"),
    [
        ("Roth, Ida (Renewable Resources)", "Roth, Ida"),
        ("Roth, Ida, (Professor of Law)", "Roth, Ida"),
        ("Dr. Ida Roth, Educational Psychology, Example University", "Ida Roth"),
        ("Univ.-Prof. Dr. rer. nat. Ida Roth", "Ida Roth"),
        ("Roth, Dr. Ida", "Roth, Ida"),
        ("Ida B. Roth, PhD", "Ida B. Roth"),
        ("Ida Roth.", "Ida Roth"),
        ("Roth, Ida; CNRS", "Roth, Ida"),
        ("Roth, Ida; Fundação Exemplo; Lee, Al; Univ. of Example", "Roth, Ida/Lee, Al"),
        ("Roth, Ida [Akademische Betreuerin]", "Roth, Ida"),
        ("Al B. Lee, III and Ida Roth", "Al B. Lee, III/Ida Roth"),
        ("Al B. Lee , Bo Wu and Ida Roth", "Al B. Lee/Bo Wu/Ida Roth"),
        ("Lee, Al/Roth, Ida (Music)", "Lee, Al/Roth, Ida"),
        ("Ida Roth, PhD, Department Chair", "Ida Roth"),
        ("Al B. Lee and Ida Roth (Physics)", "Al B. Lee/Ida Roth"),
        ("Co-supervisor: Roth, Ida", "Roth, Ida"),
        ("Roth (co-orientadora), Ida", "Roth, Ida"),
        ("Ida Roth (Physics), Al Lee (Music)", "Ida Roth/Al Lee"),
        ("Ida Roth, PhD, Al Lee, PhD", "Ida Roth/Al Lee"),
        ("张三（示例大学）", "张三"),
        ("张三 教授 李四 副教授", "张三/李四"),
        ("张三（教授），李四（示例大学）", "张三/李四"),
        ("[张三, 李小四]", "张三/李小四"),
        ("['张三', '李小四']", "张三/李小四"),
    ],
)
def test_ranks_and_affiliations_leave_the_name(sent, expected):
    assert record(advisor=sent).values("advisor") == expected.split("/")


@pytest.mark.parametrize(
    "name",
    [
        *("Roth, Ida B. (Ida Beth), 1970-", "Roth, I. (Ida Beth)", "Roth, Ida (Idy)", "Lee, Al, Jr.", "Lee, Al, III"),
        *("De Silva, M.D.", "Van Dyke, Dean", "Law, Art", "Ida Reader", "Drake Lee", "Ing, Al", "山田 太郎", "WU, FAN"),
        *("Example University (U.S.)", "Fund for Rural Life (FRL)", "Tim McMaster"),
    ],
)
def test_a_whole_name_is_unchanged(name):
    assert record(creator=name).values("creator") == [name]


@pytest.mark.parametrize("sent", ["Roth, Ida; Example University", "Roth, Ida (Example University)"])
def test_an_authors_university_is_the_organisation_and_not_an_author(sent):
    found = thesis(creator=sent, title="Knots", date="2020")
    assert found.values("creator", "organization", "grantor") == ["Roth, Ida", *["Example University"] * 2]
    for prefix in DUBLIN_CORE_FAMILY:
        assert write(harvested(found, prefix), prefix) == write(found, prefix)


@pytest.mark.parametrize(
    ("note", "term", "name"),
    [
        ("Roth, Ida B., advisor", "advisor", "Roth, Ida B."),
        ("Ida de la Roth (dissertation director).", "advisor", "Ida de la Roth"),
        ("Roth, Ida, committee co-chair.", "committeeMember", "Roth, Ida"),
        ("Ida Roth, Ph.D., Committee Chair", "committeeMember", "Ida Roth"),
        ("Ida Roth, Chair", "committeeMember", "Ida Roth"),
        ("Thesis directed by Ida B. Roth.", "advisor", "Ida B. Roth"),
        ("Betreuer: Prof. Dr. Ida Roth", "advisor", "Ida Roth"),
        ("Supervised by the teachers", "description", "Supervised by the teachers"),
        ("张三（导师）", "advisor", "张三"),
        ("Signed by the thesis advisor", "description", "Signed by the thesis advisor"),
    ],
)
def test_a_note_that_is_a_name_with_a_role_gives_that_role(note, term, name):
    assert record(description=note).values(term) == [name]


def second(name):
    return Statement("creator", name, basis=OTHER_NAME)


@pytest.mark.parametrize(
    ("sent", "expected"),
    [
        ([Statement("creator", "张三"), second("Zhang San")], {"张三": ("Zhang San",)}),
        ([second("Zhang San"), Statement("creator", "张三")], {"张三": ("Zhang San",)}),
        ([Statement("creator", "张三;李四"), second("Zhang San; Li Si")], {"张三": ("Zhang San",), "李四": ("Li Si",)}),
        ([Statement("creator", "张三;李四"), second("Li Si")], {"张三": (), "李四": (), "Li Si": ()}),
        ([second("Zhang San")], {"Zhang San": ()}),
        ([Statement("creator", "张三（Zhang San）")], {"张三": ("Zhang San",)}),
        (
            [
                Statement("creator", "张三"),
                Statement("creator", "李四", other_names=("Li Si (li@example.edu)", "Si Li")),
            ],
            {"张三": (), "李四": ("Li Si", "Si Li")},
        ),
    ],
)
def test_a_second_name_joins_its_person(sent, expected):
    found = normalise(Record(sent))
    assert {person.value: person.other_names for person in found.all("creator")} == expected
    assert normalise(found) == found


@pytest.mark.parametrize(
    "sent",
    [
        Statement("creator", "张三", other_names=("机密★10年",)),
        Statement("creator", "张三（示例大学，内部2年）"),
        Statement("creator", f"张三 https://orcid.org/{ORCID} 密级：秘密"),
    ],
)
def test_a_secrecy_mark_is_not_lost_with_a_part_of_a_name(sent):
    assert is_withheld(normalise(Record([sent])))


@pytest.mark.parametrize(
    ("term", "name"),
    [
        *((term, "张三") for term in ("creator", "advisor", "committeeMember", "contributor")),
        ("contributor", "示例大学"),
    ],
)
def test_a_second_aggregator_gets_the_same_person(shared, term, name):
    person = Statement(term, name, orcid=ORCID, other_names=("Zhang San", "San Zhang"))
    found = normalise(Record([Statement("type", "Thesis"), Statement("date", "2020"), person]))
    assert (ORCID in write(found, "thesis")) == (name == "张三")
    for prefix in DUBLIN_CORE_FAMILY:
        assert_valid(write(found, prefix))
        assert write(harvested(found, prefix), prefix) == write(found, prefix)


def test_the_store_keeps_an_orcid_and_other_names():
    found = Record([Statement("advisor", "张三", wording="张三教授", orcid=ORCID, other_names=("Zhang San",))])
    assert stored.decode(stored.encode(found)) == found
