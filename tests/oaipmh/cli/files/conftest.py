import pytest

from tests.support.sheets import lines_of, save


@pytest.fixture
def file(tmp_path):
    return lambda content, name="theses.csv": save(tmp_path / name, content)


@pytest.fixture
def converted(oaihub, file):
    """The jsonl lines that a file's content comes to."""
    return lambda content, *options: lines_of(oaihub("convert", file(content), "--to", "jsonl", *options))


@pytest.fixture
def load(oaihub, file):
    def run(content, *options, status=0):
        return oaihub("import", file(content), "--source", "school", "--json", *options, status=status)

    return run


@pytest.fixture
def served(oaihub):
    return lambda: [line for line in lines_of(oaihub("export", "--to", "jsonl")) if not line["deleted"]]
