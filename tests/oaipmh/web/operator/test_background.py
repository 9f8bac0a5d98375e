"""A page answers while slow work continues."""

import io
import threading
from types import SimpleNamespace

import pytest

from oaipmh import quality
from oaipmh.errors import OaihubError
from oaipmh.imports import importer
from oaipmh.web.operator import background
from tests.support.commands import wait_until
from tests.support.shelf import thesis


@pytest.fixture
def hold(monkeypatch):
    """Makes an operation wait until the returned event is set. Pages do not wait for it."""
    monkeypatch.setattr(background, "WORK_TIMEOUT", 0)
    monkeypatch.setattr(background, "FIGURES_TIMEOUT", 0)
    release = threading.Event()
    release.calls = []

    def patch(module, name, operation=None):
        operation = operation or getattr(module, name)
        monkeypatch.setattr(module, name, lambda *given: release.calls.append(release.wait(90)) or operation(*given))
        return release

    yield patch
    release.set()


def upload(operator):
    file = io.BytesIO("题名,作者\n矩阵论,张伟\n".encode()), "theses.csv"
    operator.open("upload")
    data = dict(operator.page.forms[0].form_values()) | {"name": "graduate", "do": "import", "file": file}
    assert operator.client.post("/operator/upload", data=data).status_code == 303
    assert "in the background" in operator.open("")


def fail(*_):
    raise OaihubError("the file is cut off")


def test_a_slow_import_finishes_after_its_page_has_been_sent(operator, hold):
    release = hold(importer, "import_batch")
    upload(operator)
    release.set()
    wait_until(lambda: "Complete" in operator.open(""))
    assert "1 added" in operator.open("sources/graduate/")


def test_an_import_that_fails_after_its_page_has_been_sent_is_logged(operator, hold, caplog):
    release = hold(importer, "import_batch", fail)
    upload(operator)
    release.set()
    wait_until(lambda: "the file is cut off" in caplog.text)


def test_the_report_is_counted_once_for_each_change_and_old_figures_are_marked(operator, shelf, hold):
    shelf.put({"north/1": thesis("甲")})
    release = hold(quality, "quality_report")
    assert all("are being counted" in operator.open("quality") for _ in range(3))
    release.set()
    wait_until(lambda: "Records served 1" in operator.open("quality"))
    release.clear()
    shelf.put({"north/2": thesis("乙")})
    assert ("have changed" in operator.open("quality"), "Records served 1" in operator.text) == (True, True)
    assert operator.client.get("/operator/quality.csv").status_code == 303
    release.set()
    wait_until(lambda: "Records served 2" in operator.open("quality"))
    assert len(release.calls) == 2


def test_a_slow_report_is_not_recounted_at_once(operator, shelf, monkeypatch):
    clock, count = SimpleNamespace(now=0, monotonic=lambda: clock.now), quality.quality_report

    def slowly(*given):
        clock.now += 100
        return count(*given)

    monkeypatch.setattr(background, "time", clock)
    monkeypatch.setattr(quality, "quality_report", slowly)
    shelf.put({"north/1": thesis("甲")})
    operator.open("quality")
    shelf.put({"north/2": thesis("乙")})
    assert ("Records served 1" in operator.open("quality"), clock.now) == (True, 100)
    clock.now = 400
    wait_until(lambda: "Records served 2" in operator.open("quality"))


def test_a_report_that_fails_says_why_and_is_tried_again(operator, shelf, monkeypatch):
    shelf.put({"north/1": thesis("甲")})
    with monkeypatch.context() as patch:
        patch.setattr(quality, "quality_report", fail)
        assert "the file is cut off" in operator.open("quality", 400)
    assert "Records served 1" in operator.open("quality")
