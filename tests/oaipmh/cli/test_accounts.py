import json

import pytest
from werkzeug.security import generate_password_hash

from oaipmh import universities
from oaipmh.accounts import sessions
from oaipmh.settings import load_settings
from oaipmh.store import Store, change_log, dump, records
from tests.support.commands import invoke
from tests.support.operator import PASSWORD, password  # noqa: F401
from tests.support.shelf import Shelf, full, thesis

pytestmark = pytest.mark.usefixtures("password")


def listed(oaihub):
    return {each.pop("name"): each for each in json.loads(oaihub("account", "list", "--json").stdout)}


def logged(store):
    with store.read() as connection:
        entries = change_log.latest(connection, 0, 50)
    return [(each.action, {field.field: (field.old, field.new) for field in each.fields}) for each in entries]


@pytest.mark.usefixtures("database")
def test_a_member_is_added_changed_and_removed_and_each_change_of_rights_ends_its_sessions(oaihub, store, hub):
    oaihub("source", "edit", "north", "--university", "10001")
    oaihub("account", "add", "Li", "--university", "北京大學", input=PASSWORD)
    assert listed(oaihub)["li"] == {"role": "member", "university": "10001", "email": None, "sources": ["north"]}
    others = sessions.sign_in(store, PASSWORD, "here")
    for arguments, ends in [
        (("edit", "li", "--email", "li@example.edu"), False),
        (("edit", "li", "--university", "10003"), True),
        (("edit", "li", "--admin"), True),
        (("password", "li"), True),
        (("remove", "li"), True),
    ]:
        token = sessions.sign_in(store, PASSWORD, "here", "ＬＩ")
        assert sessions.account_of(store, token).name == "li"
        oaihub("account", *arguments, input=PASSWORD)
        assert (sessions.account_of(store, token) is None) == ends, arguments
    assert sessions.account_of(store, others).name == "operator"
    assert ("account edited", {"university": ("10001", "10003")}) in logged(store)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("add", "li"), "either --university"),
        (("add", "l i", "--admin"), "cannot be an account's name"),
        (("add", "OPERATOR", "--admin"), "already"),
        (("add", "li", "--admin", "--email", "a@b.cn\nBcc: c@d.cn"), "not one e-mail address"),
        (("edit", "operator", "--university", "10001"), "always an administrator"),
        (("add", "li", "--university", "Nowhere College"), "no university"),
        (("edit", "nobody", "--admin"), "no account"),
        (("remove", "operator"), "no administrator"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(oaihub, arguments, cause):
    assert cause in oaihub("account", *arguments, input=PASSWORD, status=2).stderr
    assert list(listed(oaihub)) == ["operator"]


def test_the_last_administrator_stays_one_and_the_password_command_is_a_way_back_in(oaihub, store):
    oaihub("account", "add", "wang", "--admin", "--random")
    oaihub("account", "remove", "operator")
    assert "no administrator" in oaihub("account", "edit", "wang", "--university", "10001", status=2).stderr
    assert sessions.sign_in(store, oaihub("password", "--random").stdout.strip(), "here")


def test_signing_in_as_oneself_does_not_give_more_tries_at_another_password(oaihub, store):
    oaihub("account", "add", "li", "--university", "10001", input=PASSWORD)
    for number in range(sessions.MAX_ATTEMPTS_PER_ADDRESS):
        assert sessions.sign_in(store, PASSWORD, "here", "li")
        assert not sessions.sign_in(store, "a guess", "here", "nobody" if number % 2 else "operator")
    for name in ("operator", "nobody", "li"):
        with pytest.raises(sessions.TooManyAttempts):
            sessions.sign_in(store, "a guess", "here", name)


def test_a_backup_carries_the_accounts_and_the_log(oaihub, tmp_path):
    oaihub("account", "add", "li", "--university", "10001", "--email", "li@example.edu", input=PASSWORD)
    oaihub("backup", tmp_path / "backup")
    invoke(tmp_path / "new", "restore", tmp_path / "backup")
    with Store(load_settings(tmp_path / "new")) as restored:
        assert [entry[0] for entry in logged(restored)][:2] == ["backup restored", "account added"]
        token = sessions.sign_in(restored, PASSWORD, "here", "li")
        assert sessions.account_of(restored, token) == ("li", "10001", "li@example.edu")


def test_a_command_logs_who_changed_a_source_and_how_but_no_secret(oaihub, store, monkeypatch):
    monkeypatch.setenv("SUDO_USER", "wang")
    secrets = ("--username", "hub", "--password", "sEcReT1", "--header", "X-Key: sEcReT2", "--no-check")
    oaihub("source", "add", "north", "https://a.example/oai?apikey=sEcReT3", *secrets)
    oaihub("source", "edit", "north", "--title", "North", "--password", "sEcReT4", "--no-check")
    assert logged(store)[0] == ("edited", {"title": ("", "North"), "password": ("***", "****")})
    with store.read() as connection:
        assert change_log.latest(connection, 0, 1)[0].who == "wang"
        (log,) = (rows for rows in dump.dump(connection) if rows.table == "operator_changes")
    assert "a.example" in repr(log)
    assert "sEcReT" not in repr(log)


def test_the_log_hides_what_it_quotes_of_a_withheld_record_and_a_purge_erases_it(oaihub, store, tmp_path):
    shelf = Shelf(store, tmp_path)
    shelf.put({"north/1": thesis("论纽结")})
    with store.write() as writer:
        item_id = records.by_identifier(writer.connection, full("north/1")).item_id
        change_log.add(writer, "corrected", full("north/1"), "论纽结", item_id=item_id, new={"title": "论纽结"})
    assert "论纽结" in repr(logged(store))
    shelf.suppress("north/1")
    assert "论纽结" not in repr(logged(store))
    oaihub("purge", full("north/1"))
    with store.read() as connection:
        assert "论纽结" not in repr(list(dump.dump(connection)))


@pytest.mark.usefixtures("database")
def test_the_one_password_of_an_earlier_store_becomes_the_first_administrators(store):
    hashed = generate_password_hash("the old password", "pbkdf2:sha256:1")
    with store.read() as connection:
        old = [rows for rows in dump.dump(connection) if rows.table == "clock"]
    dump.load(store, "0009", [*old, dump.Rows("facts", ["name", "value"], [("console_password", hashed)])])
    assert sessions.account_of(store, sessions.sign_in(store, "the old password", "here")).is_admin


def test_a_member_follows_its_university_into_a_merge(oaihub, hub):
    oaihub("source", "edit", "north", "--university", "10003")
    oaihub("account", "add", "li", "--university", "10001", input=PASSWORD)
    assert listed(oaihub)["li"]["sources"] == []
    universities.merge(hub.store, "10001", "10003")
    assert listed(oaihub)["li"]["sources"] == ["north"]
