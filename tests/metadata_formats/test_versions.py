import shutil

import pytest

from metadata_formats import SCHEMA_DIRECTORY, WRITING_VERSION, reading_version
from metadata_formats.versions import digest_of_reading
from tests.metadata_formats.examples import writer_digest

# Pinned by format, since adding a format changes nothing that was served before.
PINNED_VERSION = 2
PINNED = {
    "oai_dc": "9185b1aacde03078",
    "basic": "fe58704a0bf341da",
    "qdc": "9213a0500b91e718",
    "thesis": "a25a5124d0d1538f",
    "oai_etdms": "53158dbc63417f68",
    "oai_etdms11": "95b714ff2dacdedd",
    "oai_openaire": "348abf99f1c444f1",
    "marc21": "3ad180a7015e4c75",
}


@pytest.mark.parametrize("prefix", PINNED)
def test_what_a_writer_produces_changes_only_with_the_writing_version(prefix):
    assert (WRITING_VERSION, writer_digest(prefix)) == (PINNED_VERSION, PINNED[prefix]), (
        "The writer's output changed. Raise WRITING_VERSION, so that datestamps move, and pin both here."
    )


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("readers/dublin_core.py", True),
        ("normalisers/dates.py", True),
        ("secrecy/marks_in_values.py", True),
        ("vocabularies/disciplines.tsv", True),
        ("writers/thesis.py", False),
    ],
)
def test_the_reading_version_follows_what_reading_depends_on(tmp_path, name, changes):
    copy = shutil.copytree(SCHEMA_DIRECTORY.parent, tmp_path / "package")
    with (copy / name).open("a") as file:
        file.write("# edited\n")
    assert (digest_of_reading(copy) != reading_version()) == changes
