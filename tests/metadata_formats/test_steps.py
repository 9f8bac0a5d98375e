import pytest

from metadata_formats.steps import finish, finish_together, in_runs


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


@pytest.mark.parametrize("count", [0, 1, 200, 450])
def test_runs_give_every_value_that_came_before_a_failure(count):
    def values():
        yield from range(count)
        raise ValueError("cut off")

    given = []
    with pytest.raises(ValueError, match="cut off"):
        given.extend(in_runs(values(), lambda value: 1))
    assert given == list(range(count)) == list(in_runs(range(count), lambda value: 1))


def test_large_values_are_not_gathered():
    values = iter(range(10))
    assert next(in_runs(values, lambda value: 5_000_000)) == 0
    assert next(values) == 1
