import pytest

from tests.support.sheets import lines_of, save, values


@pytest.fixture
def file(tmp_path):
    return lambda content, name="theses.csv": save(tmp_path / name, content)


@pytest.fixture
def converted(oaihub, file):
    """The jsonl lines that a file's content comes to."""
    return lambda content, *options: lines_of(oaihub("convert", file(content), "--to", "jsonl", *options))


@pytest.fixture
def load(oaihub, file, ready_store):
    def run(content, *options, status=0):
        if status == 0 and "--dry-run" not in options:
            ready_store()
        return oaihub("import", file(content), "--source", "school", "--json", *options, status=status)

    return run


@pytest.fixture
def served(oaihub):
    return lambda: [line for line in lines_of(oaihub("export", "--to", "jsonl")) if not line["deleted"]]


@pytest.fixture
def identifiers(served):
    """The served identifiers by title. It fails if a title is served twice."""

    def by_title():
        lines = served()
        found = {values(line, "title")[0]: line["identifier"] for line in lines}
        assert len(found) == len(lines)
        return found

    return by_title


@pytest.fixture
def key(file):
    """The options that declare a key in a rules file. None declares none."""
    return lambda column: ("--rules", file(f'key = "{column}"' if column else "theses_only = false", "key.toml"))
