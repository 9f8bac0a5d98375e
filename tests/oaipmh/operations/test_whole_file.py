from oaipmh.operations.whole_file import whole_file


def test_a_link_stays_and_its_file_is_written(tmp_path):
    link, file = tmp_path / "latest", tmp_path / "on-another-disk"
    file.write_bytes(b"old")
    link.symlink_to(file)
    with whole_file(link) as stream:
        stream.write(b"new")
    assert (link.is_symlink(), file.read_bytes()) == (True, b"new")
