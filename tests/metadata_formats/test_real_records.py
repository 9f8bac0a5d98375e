import pytest
from lxml import etree

from metadata_formats import FORMATS, crosswalk, is_record, is_thesis, is_withheld, normalise, sets_of
from tests.metadata_formats.examples import DUBLIN_CORE_FAMILY, harvested, rows, served, write
from tests.support.schemas import assert_valid

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def real(shared):
    """Each well-formed response's row of the manifest, with the records that we can read in it."""
    folder = shared / "real/oai"
    found = []
    for row in rows(folder / "MANIFEST.tsv"):
        if row["well_formed"] == "yes":
            roots = etree.parse(folder / row["path"]).xpath("//*[local-name()='record']/*[local-name()='metadata']/*")
            found.append((row, [crosswalk(root) for root in roots if is_record(root)]))
    assert sum(len(records) for _, records in found) > 10_000
    return found


def test_real_records_are_valid_in_every_format_and_none_is_withheld(real):
    for row, records in real:
        for record in records:
            assert not is_withheld(record), row["path"]
            for prefix in (prefix for prefix in DUBLIN_CORE_FAMILY if FORMATS[prefix].accepts(record)):
                assert_valid(write(record, prefix))


def test_real_theses_are_recognised_and_posters_are_not(real):
    counted = recognised = 0
    for row, records in real:
        theses = sum(map(is_thesis, records))
        if row["path"].startswith("commons.lib.niu.edu"):
            assert theses == 0
        elif records:
            counted += int(row["theses"] or 0)
            recognised += min(theses, int(row["theses"] or 0))
    assert recognised >= 0.95 * counted > 3000


def test_normalising_a_real_thesis_again_changes_nothing(real):
    for first in (record for _, records in real for record in records[::5] if is_thesis(record)):
        assert write(normalise(first), "thesis") == write(first, "thesis")


def test_a_second_aggregator_serves_real_theses_byte_for_byte_in_the_same_sets(real):
    for first in (record for _, records in real for record in records if is_thesis(record)):
        second = harvested(first, "thesis")
        assert write(second, "thesis") == write(first, "thesis")
        assert sets_of(second) == sets_of(first)


@pytest.mark.parametrize("prefix", ["oai_dc", "basic", "qdc", "oai_etdms"])
def test_a_sample_of_every_response_is_unchanged_by_a_second_aggregator(real, prefix):
    for first in (record for _, records in real for record in records[::20] if FORMATS[prefix].accepts(record)):
        second = harvested(first, prefix)
        if prefix != "oai_etdms" and any(len(s.code or "") == 2 for s in first.all("discipline")):
            # As a subject, a bare category cannot be told from a keyword, so the second may go by the department.
            assert set(served(first, prefix)) <= set(served(second, prefix))
        else:
            assert write(second, prefix) == write(first, prefix)
