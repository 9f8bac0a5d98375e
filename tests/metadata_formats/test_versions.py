import hashlib
import shutil

import pytest

from metadata_formats import FORMATS, SCHEMA_DIRECTORY, WRITING_VERSION, Record, Statement, reading_version
from metadata_formats.terms import TERMS
from metadata_formats.versions import digest_of_reading
from tests.metadata_formats.examples import write

PINNED = (1, "ea0e72db14e0620b")


def test_what_writers_produce_changes_only_with_the_writing_version():
    classified = [
        Statement("type", "学位论文", code="thesis"),
        Statement("type", "info:eu-repo/semantics/masterThesis", basis="level"),
        Statement("granted", "2010-07-09", scheme="W3CDTF", code="main"),
        Statement("discipline", "理学—化学", None, "disciplineList", "0703", "Chemistry"),
        Statement("discipline", "理学—数学", None, "disciplineList", "0701", "Dept.", "organization"),
        Statement("degreeTitle", "理学硕士", None, "degreeCode", "307", "理学硕士学位"),
        Statement("degreeLevel", "硕士", code="master", wording="Master's"),
    ]
    every_term = [
        Statement(name, f"<{name}> & 值", lang, scheme)
        for name, term in TERMS.items()
        for scheme in (None, *sorted(term.schemes))
        for lang in (None, "zh")
    ]
    output = [write(Record(each), prefix) for each in (classified, classified + every_term) for prefix in FORMATS]
    digest = hashlib.sha256("".join(output).encode()).hexdigest()[:16]
    assert (WRITING_VERSION, digest) == PINNED, (
        "The writers' output changed. Raise WRITING_VERSION, so that datestamps move, and pin both here."
    )


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("readers/dublin_core.py", True),
        ("normalisers/dates.py", True),
        ("secrecy/marks.py", True),
        ("vocabularies/disciplines.tsv", True),
        ("writers/thesis.py", False),
    ],
)
def test_the_reading_version_follows_what_reading_depends_on(tmp_path, name, changes):
    copy = shutil.copytree(SCHEMA_DIRECTORY.parent, tmp_path / "package")
    with (copy / name).open("a") as file:
        file.write("# edited\n")
    assert (digest_of_reading(copy) != reading_version()) == changes
