"""What operator.js and live.js add, in real Chromium."""

import threading

import pytest
from werkzeug.wrappers import Response

from oaipmh import accounts
from tests.support.browser import chromium, hosting
from tests.support.repository import on

pytestmark = pytest.mark.slow


class Gateway:
    """Stands before the application, notes the forms that are sent, and can act as if the server were gone."""

    def __init__(self, app):
        self.app, self.is_down, self.posts = app, False, []

    def __call__(self, environ, start_response):
        if environ["REQUEST_METHOD"] == "POST":
            self.posts.append(environ["PATH_INFO"].rpartition("/")[2])
        return (Response(status=502) if self.is_down else self.app)(environ, start_response)


def test_no_click_and_no_typing_is_lost_and_a_lost_server_is_noticed(app, hub, repository, password, scheduler):
    gateway, pages = Gateway(app), {number: threading.Event() for number in (2, 3)}
    repository.sets["math"] = "数学学院"
    for number, event in pages.items():
        repository.faults.append(on(lambda request, reply, event=event: event.wait(90) and None, page=number))
    with chromium() as browser, hosting(gateway) as url:
        page, faults = browser.new_page(base_url=url), []
        page.set_default_timeout(90_000)
        page.on("pageerror", faults.append)
        page.goto("/operator/sources/north/")
        page.get_by_label("Password").fill(password)
        page.keyboard.press("Enter")
        page.wait_for_url("**/north/")

        page.get_by_role("button", name="Harvest now").dblclick()
        page.get_by_text("10 of about 25").wait_for()
        assert gateway.posts.count("harvest") == 1

        gateway.is_down = True
        page.get_by_role("alert").get_by_text("The server does not answer").wait_for()
        assert "Running" not in page.locator("#live").inner_text()
        gateway.is_down = False
        page.locator("#state").get_by_text("Running").wait_for()

        # The progress changes while the mouse button is down.
        cancel = page.get_by_role("button", name="Cancel the harvest").element_handle()
        cancel.hover()
        page.mouse.down()
        pages[2].set()
        page.wait_for_event("response", lambda response: "20 of about 25" in response.text())
        page.wait_for_event("request")
        page.mouse.up()
        page.get_by_text("The harvest will stop").wait_for()
        pages[3].set()

        page.goto("/operator/sources/north/settings")
        page.get_by_label("Title").fill("北方大学")
        page.get_by_role("button", name="List the repository's sets").click()
        page.locator("#set-choices:focus").wait_for()
        page.get_by_label("数学学院").check()
        # This ends every session of the account.
        accounts.set_password(hub.store, password)
        page.get_by_role("button", name="Save").click()
        dialog = page.get_by_role("dialog")
        for typed, answer in (("wrong", "That is not the password"), (password, "The settings have been saved")):
            dialog.get_by_label("Password").fill(typed)
            dialog.get_by_role("button", name="Sign in").click()
            page.get_by_text(answer).wait_for()
        assert (hub.source.config.title, hub.source.config.sets) == ("北方大学", ("math",))

        # As after signing in again in another tab.
        page.goto("/operator/sources/north/settings")
        page.locator("[name=csrf_token]").first.evaluate("field => field.value = 'old'")
        page.get_by_role("button", name="Save").click()
        page.get_by_text("The settings have been saved").wait_for()

        # No download of the source that was shown before is left on the page.
        page.goto("/operator/quality?source=north")
        assert page.get_by_role("button", name="Excel").is_visible()
        page.locator("select[name=source]").select_option("")
        assert not page.get_by_role("button", name="Excel").is_visible()
        assert page.get_by_text("Press “Show”").is_visible()
        assert faults == []
