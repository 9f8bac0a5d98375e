"""Materials datasets from a file or the demo, through the store, to a second aggregator."""

import json

import pytest
import requests
from lxml import etree

from metadata_formats.materials import NAMESPACE
from tests.metadata_formats.materials.datasets import dataset_xml
from tests.support.commands import serving
from tests.support.schemas import assert_valid

pytestmark = pytest.mark.slow


def trees(document):
    """Without the address of the schema, which is each server's own."""
    roots = list(etree.fromstring(document).iter(f"{{{NAMESPACE}}}Metadata"))
    for root in roots:
        del root.attrib["{http://www.w3.org/2001/XMLSchema-instance}schemaLocation"]
    return sorted(etree.tostring(root, method="c14n", exclusive=True) for root in roots)


def test_a_second_oaihub_holds_the_trees_of_the_demo(shared, tmp_path, oaihub):
    with serving(tmp_path / "demo", command="demo") as demo:
        url = f"{demo.url}/oai"
        served = requests.get(url, {"verb": "ListRecords", "metadataPrefix": "materials"}, timeout=60).content
        (location,) = set(
            etree.fromstring(served).xpath("//*[local-name()='Metadata']/@*[local-name()='schemaLocation']")
        )
        advertised = etree.XMLSchema(etree.fromstring(requests.get(location.split()[1], timeout=60).content))
        oaihub("source", "add", "datasets", url)
        oaihub("harvest")
    assert_valid(served)
    assert all(advertised.validate(etree.fromstring(tree)) for tree in trees(served))
    assert len(trees(served)) == 2
    assert trees(oaihub("export", "--to", "materials").stdout_bytes) == trees(served)
    (metal,) = trees(oaihub("export", "--to", "materials", "--set", "materials:430.40").stdout_bytes)
    assert b"stressRatio" in metal


def test_datasets_in_a_file_are_keyed_by_mdid_and_go_when_classified(tmp_path, oaihub):
    def imported(*records):
        (tmp_path / "sets.xml").write_text(f"<list>{''.join(records)}</list>", encoding="utf-8")
        oaihub("import", tmp_path / "sets.xml", "--source", "lab")
        rows = map(json.loads, oaihub("export", "--to", "jsonl").stdout.splitlines())
        return {row["source_identifier"]: row["deleted"] for row in rows}

    secret = "<mdConst><class>003</class></mdConst>"
    first = imported(dataset_xml(mdid="a"), dataset_xml(mdid="b"), dataset_xml(secret, mdid="c"))
    assert first == {"a": False, "b": False}
    assert imported(dataset_xml(secret, mdid="a", title="不可外传")) == {"a": True, "b": False}
    assert not any("不可外传" in oaihub("export", "--to", to).stdout for to in ("materials", "qdc", "jsonl"))
