from tests.support.operator import Visitor

YEAR = 365 * 86400


def test_the_overview_tells_of_datestamps_in_the_future_until_they_are_repaired(clock, hub, operator, oaihub):
    clock.now += YEAR
    hub.harvest()
    clock.now -= YEAR
    assert "oaihub repair-dates" in operator.open("")
    oaihub("repair-dates")
    assert "future" not in operator.open("")


def test_wrong_passwords_typed_under_a_fast_clock_bar_nobody(clock, app, password):
    clock.now += YEAR
    for _ in range(5):
        Visitor(app).sign_in("a wrong guess", status=403)
    clock.now -= YEAR
    Visitor(app).sign_in()
