import pytest
from lxml import etree

from metadata_formats import FORMATS, Statement
from tests.metadata_formats.examples import thesis, write
from tests.support.schemas import schema_for

ORCID = "0000-0002-1825-0097"


@pytest.mark.usefixtures("shared")
@pytest.mark.parametrize(("prefix", "other_names"), [("thesis", ["Li Ming"] * 3), ("oai_etdms", [])])
def test_a_person_is_written_with_an_orcid_and_other_names(prefix, other_names):
    record = thesis(title="甲", date="2020")
    for term in ("creator", "advisor", "committeeMember"):
        record.statements.append(Statement(term, "李明", orcid=ORCID, other_names=("Li Ming",)))
    root = etree.fromstring(write(record, prefix))
    schema_for(FORMATS[prefix].namespace).assertValid(root)
    assert root.xpath("*/@resource") == [f"https://orcid.org/{ORCID}"] * 3
    assert root.xpath("*/@otherNames") == other_names
