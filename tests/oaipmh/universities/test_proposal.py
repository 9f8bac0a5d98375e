import pytest

from metadata_formats import Record, Statement, normalise
from oaipmh.sources.proposal import propose
from tests.support.repository import Repository
from tests.support.shelf import thesis


def sample(*grantors, **terms):
    said = [Statement(term, value) for term, value in {"title": "论纽结", "type": "学位论文", **terms}.items()]
    return [normalise(Record([*said, Statement("grantor", grantor)])) for grantor in grantors]


@pytest.mark.parametrize(
    ("title", "records", "proposed"),
    [
        ("北京大学机构知识库", [], "10001"),
        ("國立中正大學博碩士論文系統", [], "國立中正大學"),
        ("DSpace at the University of Leeds", [], "University of Leeds"),
        ("Digital Repository @ Iowa State University", [], "Iowa State University"),
        ("Erasmus University : Research Online", [], "Erasmus University"),
        ("DSpace", sample("北京大學", "Peking University", "北京大学数学科学学院", "清华大学"), "10001"),
        ("Source: 示例大学机构知识库（测试）", sample("示例大学"), "示例大学"),
        ("北京大学联盟平台", sample("北京大学", "清华大学", "复旦大学"), None),
        ("Bryn Mawr College ; Haverford College", [], None),
        ("DSpace", sample("Hushed University", securityClassification="机密"), None),
    ],
)
def test_the_name_and_the_sample_propose_a_university_but_none_for_an_aggregator(title, records, proposed):
    proposal = propose(title, records)
    assert (proposal and proposal.university) == proposed


def test_check_and_add_propose_it_and_store_nothing(ready_store, oaihub):
    with Repository() as repository:
        repository.put("1", thesis("论纽结", publisher="北京大學"))
        assert "--university 10001" in oaihub("check", repository.url).stdout
        assert "source edit north --university 10001" in oaihub("source", "add", "north", repository.url).stderr
    assert "university" not in oaihub("source", "export").stdout
