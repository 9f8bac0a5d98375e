from oaipmh import accounts
from tests.support.operator import PASSWORD, Visitor, member_of

NEW = "a new long password"


def test_an_administrator_adds_changes_and_removes_a_member(app, operator):
    operator.open("accounts")
    typed = {"account": "李", "role": "member", "university": "北京大学", "password": PASSWORD, "again": PASSWORD}
    assert "differ" in operator.press("Add the account", 400, **typed | {"again": NEW})
    assert "needs a university" in operator.press("Add the account", 400, **typed | {"university": ""})
    assert "no university" in operator.press("Add the account", 400, **typed | {"university": "Nowhere College"})
    assert "The account 李 has been added" in operator.press("Add the account", **typed)
    member = Visitor(app)
    member.sign_in(name="李")
    assert "Only an administrator" in member.open("accounts", 403)
    operator.open("accounts/edit?account=李")
    operator.press("Set the password", password=NEW, again=NEW)
    assert member.client.get("/operator/log").status_code == 303
    operator.open("accounts/edit?account=李")
    operator.press("Save", role="administrator")
    member.sign_in(NEW, name="李")
    assert "Add an account" in member.open("accounts")
    assert "Changed an account 李 Role: Member → Administrator University: 10001 → –" in operator.open("log")
    operator.open("accounts/edit?account=李")
    assert "Nothing was removed" in operator.press("Remove the account", 400, confirm="yes")
    operator.open("accounts/edit?account=李")
    operator.press("Remove the account", confirm="李")
    assert member.client.get("/operator/log").status_code == 303


def test_a_form_that_was_opened_earlier_does_not_give_back_a_role(app, operator, store):
    member_of(app, store, None)
    operator.open("accounts/edit?account=li")
    accounts.edit(store, "li", university="10001")
    operator.press("Save", email="li@example.edu")
    with store.read() as connection:
        assert accounts.require(connection, "li") == ("li", "10001", "li@example.edu")


def test_an_administrator_cannot_give_up_their_own_role(app, store, password):
    second = member_of(app, store, None)
    second.open("accounts/edit?account=li")
    assert "your own account" in second.press("Save", 400, role="member", university="10001")


def test_a_member_changes_their_own_password_by_giving_the_current_one(app, store, password):
    member = member_of(app, store, "10001")
    member.open("password")
    assert "not your current" in member.press("Change the password", 403, current=NEW, password=NEW, again=NEW)
    assert "10 to 1000" in member.press("Change the password", 400, current=PASSWORD, password="a", again="a")
    assert "has been changed" in member.press("Change the password", current=PASSWORD, password=NEW, again=NEW)
    assert member.sign_in(status=403, name="li") == member.sign_in(status=403, name="nobody")
    member.sign_in(NEW, name="li")


def test_with_no_administrator_left_the_pages_are_closed_to_members_too(app, store, password):
    member = member_of(app, store, "10001")
    accounts.set_password(store, None)
    assert "oaihub password" in member.open("", 403)
