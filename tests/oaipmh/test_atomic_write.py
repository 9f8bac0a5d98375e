from pathlib import Path

from oaipmh.atomic_write import atomic_write


def test_a_link_stays_and_its_file_is_written(tmp_path):
    link, file = tmp_path / "latest", tmp_path / "on-another-disk"
    file.write_bytes(b"old")
    link.symlink_to(file)
    with atomic_write(link) as stream:
        stream.write(b"new")
    assert (link.is_symlink(), file.read_bytes()) == (True, b"new")


def test_a_private_file_stays_private_when_it_is_replaced(tmp_path):
    (path := tmp_path / "theses.csv").touch(0o600)
    with atomic_write(path) as stream:
        stream.write(b"new")
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == (b"new", 0o600)


def test_a_descriptor_that_the_shell_opened_for_appending_keeps_its_content(tmp_path):
    (path := tmp_path / "all.jsonl").write_bytes(b"earlier ")
    with path.open("ab") as opened, atomic_write(Path(f"/dev/fd/{opened.fileno()}")) as stream:
        stream.write(b"new")
    assert path.read_bytes() == b"earlier new"
