import pytest

from oaipmh import accounts
from oaipmh.accounts import sessions
from oaipmh.store import dump


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "gb18030"])
def test_the_password_is_read_from_standard_input_and_only_its_hash_is_kept(oaihub, store, encoding):
    oaihub("password", input="图书馆 correct horse\r\n".encode(encoding))
    assert sessions.sign_in(store, "图书馆 correct horse", "here")
    with store.read() as connection:
        assert "horse" not in repr(list(dump.dump(connection)))


@pytest.mark.parametrize("typed", ["", "short\n", "two lines\nof ten or more\n", "x" * 9000])
def test_a_poor_password_is_refused_before_a_store_is_made(oaihub, home, typed):
    assert "one line of 10 to 1000 characters" in oaihub("password", input=typed, status=2).stderr
    assert not home.exists()


def test_a_random_password_is_printed_and_can_be_removed(oaihub, store):
    token = sessions.sign_in(store, oaihub("password", "--random").stdout.strip(), "here")
    assert sessions.account_of(store, token)
    oaihub("password", "--remove")
    assert not accounts.has_password(store)
    assert not sessions.account_of(store, token)
