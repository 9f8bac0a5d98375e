import pytest
from lxml import etree

from metadata_formats import crosswalk
from metadata_formats.matching import compare, index_keys, match_key_of
from tests.support.shelf import thesis

USUAL = {"title": "Zeolite catalysis: a study", "creator": "Wang, Wei J.", "publisher": "University of Oslo"}
HANDLE = "http://hdl.handle.net/10852/77"


def verdict(one, other):
    first, second = (match_key_of(crosswalk(etree.fromstring(thesis(**USUAL | fields)))) for fields in (one, other))
    assert compare(first, second) == compare(second, first)
    match = compare(first, second) if index_keys(first) & index_keys(second) else None
    return match and ("sure" if match.sure else "doubtful")


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        ({"title": "ZEOLITE CATALYSIS — A STUDY."}, "sure"),
        ({"title": ["沸石催化研究", USUAL["title"]]}, "sure"),
        ({"creator": "Wei Wang"}, "sure"),
        ({"creator": "Wang Wei"}, "sure"),
        ({"creator": "Wang, Wei Jun, 1990-"}, "sure"),
        ({"publisher": [], "type": "Thesis"}, "sure"),
        ({"date": []}, "doubtful"),
        ({"date": "2021"}, "doubtful"),
        ({"date": "2020-03-04T05:06:07Z"}, "doubtful"),
        ({"type": "Doctoral thesis"}, "doubtful"),
        ({"type": "Article"}, "doubtful"),
        ({"publisher": "University of Bergen"}, "doubtful"),
        ({"type": "Doctoral thesis", "date": "2024"}, None),
        ({"creator": "Wang, Fang"}, None),
        ({"creator": []}, None),
        ({"title": "Zeolite catalysis: a study II"}, None),
    ],
)
def test_title_author_and_year_must_all_agree_for_a_sure_match(other, expected):
    assert verdict({}, other) == expected


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        (HANDLE, "hdl:10852/77", "sure"),
        (HANDLE, "https://duo.example/handle/10852/77/", "sure"),
        (HANDLE, HANDLE * 2, "sure"),
        ("10.1234/AB.c", "https://doi.org/10.1234%2Fab.C", "sure"),
        ("URN:NBN:no-123", "http://urn.example/resolve?urn=urn:nbn:no-123", "sure"),
        (HANDLE, HANDLE + "8", "doubtful"),
        ("http://a.example/handle/123456789/5", "http://b.example/handle/123456789/5", "doubtful"),
        ("urn:issn:0028-0836", "urn:issn:0028-0836", "doubtful"),
        ("2020/17", "2020/17", "doubtful"),
    ],
)
def test_a_persistent_identifier_makes_an_undated_match_sure(one, other, expected):
    assert verdict({"identifier": one}, {"identifier": other, "date": []}) == expected


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        ({"title": "沸石催化研究"}, "sure"),
        ({"creator": []}, "sure"),
        ({"title": "Another", "creator": "Li, Na"}, "doubtful"),
        ({"title": "A chapter of it", "type": "Article"}, "doubtful"),
        ({"identifier": HANDLE + "8"}, "doubtful"),
    ],
)
def test_a_handle_is_believed_only_with_other_evidence(other, expected):
    assert verdict({"identifier": HANDLE}, {"identifier": HANDLE} | other) == expected


def test_chinese_names_and_titles_match_in_either_script():
    assert (
        verdict({"title": "台湾经济研究", "creator": "陈怡君"}, {"title": "臺灣經濟研究", "creator": "陳 怡君"})
        == "sure"
    )
    assert verdict({"title": "台湾经济研究", "creator": "陈怡君"}, {"title": "台湾经济研究", "creator": "陈怡"}) is None


def test_a_slip_in_a_name_is_doubtful():
    assert verdict({"creator": "Silva, Rui Manuel"}, {"creator": "Silva, Rui Manual"}) == "doubtful"


def test_what_is_no_thesis_is_not_matched():
    assert verdict({"type": "Image"}, {"type": "Image"}) is None
