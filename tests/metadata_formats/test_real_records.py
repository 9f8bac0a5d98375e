import re

import pytest
from lxml import etree

from metadata_formats import FORMATS, crosswalk, is_record, is_thesis, is_withheld, main_date, normalise, sets_of
from tests.metadata_formats.examples import DUBLIN_CORE_FAMILY, harvested, rows, served, write
from tests.metadata_formats.guidelines import faults_in_openaire3, faults_in_openaire4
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


def test_real_theses_are_valid_in_the_aggregators_formats_and_are_read_back(real):
    theses = [record for _, records in real for record in records if is_thesis(record)]
    for prefix in ("oai_etdms11", "oai_openaire"):
        for thesis in filter(FORMATS[prefix].accepts, theses):
            assert_valid(write(thesis, prefix))
    for first in theses[::10]:
        second = harvested(first, "oai_etdms11")
        for term in ("title", "creator", "advisor", "committeeMember", "degreeTitle", "grantor"):
            assert second.values(term) == first.values(term)
        assert {s.code for s in second.all("degreeLevel")} == {s.code for s in first.all("degreeLevel") if s.code}
        assert not main_date(first) or main_date(second).value == main_date(first).value[:10]


_STATUS = re.compile(
    r"(open|embargoed|restricted|closed)[ _.-]?access|acesso (aberto|restrito|embargado)", re.IGNORECASE
)


def _sends_what_openaire_needs(thesis):
    """A status counts even if oaihub failed to recognise it."""
    has_status = thesis.all("accessStatus") or any(_STATUS.search(v) for v in thesis.values("rights") if len(v) < 80)
    has_url = any("://" in value for value in thesis.values("identifier", "landingPage", "fullText"))
    return has_status and has_url and thesis.all("creator") and main_date(thesis)


def test_real_theses_that_send_enough_meet_the_mandatory_fields_of_openaire_3_and_4(real):
    theses = [r for _, records in real for r in records if is_thesis(r) and _sends_what_openaire_needs(r)]
    meeting = [
        thesis
        for thesis in filter(FORMATS["oai_openaire"].accepts, theses)
        if not faults_in_openaire3(write(thesis, "oai_dc")) and not faults_in_openaire4(write(thesis, "oai_openaire"))
    ]
    assert len(meeting) >= 0.95 * len(theses) > 500
