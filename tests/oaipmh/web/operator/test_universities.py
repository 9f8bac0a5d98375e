import io

import openpyxl

from oaipmh.store import sources
from tests.support.repository import Repository
from tests.support.shelf import thesis

RECORDS = {
    "north/1": thesis("甲", publisher="University of Leeds", discipline="数学"),
    "north/2": thesis("乙", publisher="University of Leedes", date="2019"),
    "north/3": thesis("丙", publisher="中国地质大学"),
    "north/4": thesis("丁"),
}


def config_of(store, name):
    with store.read() as connection:
        return sources.require(connection, name).config


def test_an_administrator_reviews_merges_renames_and_adds(operator, shelf):
    shelf.put(RECORDS)
    assert "中国地质大学（武汉）" in operator.open("universities/review")
    assert "is merged into" in operator.press("Merge them")
    assert "Are these one university?" not in operator.text
    operator.open("universities/edit?university=University of Leeds")
    assert "Records 2" in operator.press("Save", official="Leeds <University>", also="利兹大学")
    assert "already means 北京大学" in operator.press("Save", 400, also="北京大學")
    operator.open("universities/edit")
    assert "19999" in operator.press("Save", official="东川大学", number="19999")
    assert "Leeds <University>" in operator.open("universities?q=利兹")
    assert "Name: University of Lee" in operator.open("log")


def test_a_sources_settings_give_it_a_university_and_its_public_page_counts_the_theses(operator, shelf, store):
    shelf.put(RECORDS)
    operator.open("sources/north/settings")
    assert "more than one university" in operator.press("Save", 400, university="中国地质大学")
    operator.press("Save", university="中国地质大学(武汉)", contact="Ms Li")
    assert (config_of(store, "north").university, config_of(store, "north").contact) == ("10491", "Ms Li")
    shelf.put({})
    assert "China University of Geosciences (Wuhan) 2" in operator.open("/universities")
    assert "2 theses" in operator.open("/universities/10491")
    assert "/oai/sets/institution:10491" in operator.text
    assert "Ms Li" not in operator.response.text


def test_the_add_page_proposes_the_university(operator, store):
    with Repository() as repository:
        repository.put("1", thesis("论纽结", publisher="北京大學"))
        operator.open("add")
        assert "Proposed, because" in operator.press("Check it", url=repository.url)
        operator.press("Add it and harvest", name="north")
    assert config_of(store, "north").university == "10001"


def test_the_yearly_report_states_its_filters_and_downloads_the_same_table(operator, shelf):
    shelf.put(RECORDS)
    page = operator.open("yearly-report?year=2020&source=north")
    assert "Filters: Source = north; Year = 2020" in page
    assert "University of Leeds 1 1 –" in page
    assert "Total 3 1 2" in page
    download = operator.client.get("/operator/yearly-report?year=2020&source=north&as=xlsx")
    assert [cell.value for cell in openpyxl.load_workbook(io.BytesIO(download.data)).active[5]][1:] == [
        "Total",
        1,
        2,
        3,
    ]
    assert "not a year" in operator.open("yearly-report?year=x", 400)


def test_the_contact_is_removed_when_a_source_is_given_to_another_university(operator, store, oaihub, shelf):
    shelf.put(RECORDS)
    oaihub("source", "edit", "north", "--university", "10001", "--contact", "Ms Li")
    operator.open("sources/north/settings")
    assert "The contact has been removed" in operator.press("Save", university="10003")
    assert config_of(store, "north").contact is None
