import pytest

from metadata_formats.steps import finish, finish_together


def share(name, among, log):
    for _ in range(among):
        log.append(name)
        yield
    return 6 // among


def test_all_take_a_step_before_any_takes_the_next_and_a_failure_stops_no_other():
    log = []
    assert finish_together([share("a", 3, log), share("b", 0, log), share("c", 2, log)]) == [2, None, 3]
    assert "".join(log) == "acaca"


def test_work_alone_gives_its_result_or_its_error():
    assert finish(share("a", 3, [])) == 2
    with pytest.raises(ZeroDivisionError):
        finish(share("b", 0, []))
