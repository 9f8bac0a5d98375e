"""A member's and an administrator's work in real Chromium, from a sheet to a harvest."""

import os
from pathlib import Path

import pytest
from sickle import Sickle

from oaipmh import accounts
from oaipmh.search.indexer import Indexer
from oaipmh.store.accounts import Account
from tests.support.browser import chromium, hosting
from tests.support.commands import wait_until
from tests.support.sheets import xlsx

pytestmark = pytest.mark.slow

LISTING = "verb=ListRecords&metadataPrefix=oai_dc&set=custom:peking-doctoral"
SHEET = [
    ["学号", "LWTM", "作者", "学位", "学科专业", "密级"],
    ["2019001", "代数曲线的摸空间", "李明", "博士", "基础数学", "公开"],
    ["2019002", "图像识别研究", "张伟", "硕士", "计算机应用技术", "公开"],
    ["2019003", "相控阵雷达信号处理", "欧阳明", "博士", "信息与通信工程", "机密"],
]


@pytest.fixture
def site(app, store, scheduler):
    """A browser and the server's address."""
    indexer = Indexer(store)
    indexer.start()
    with chromium() as browser, hosting(app) as url:
        yield browser, url
    indexer.stop()


def sign_in(site, name, password, errors):
    page = site[0].new_page(locale="en", base_url=site[1])
    page.set_default_timeout(90_000)
    page.on("pageerror", errors.append)
    page.goto("/operator/")
    page.get_by_label("Account").fill(name)
    page.get_by_label("Password").fill(password)
    press(page, "Sign in")
    return page


def press(page, name, role="button"):
    control = page.get_by_role(role, name=name, exact=True).first
    control.wait_for()
    # The script must have run.
    page.wait_for_load_state()
    control.click()


def upload(page, path):
    path.write_bytes(xlsx(SHEET[:2]))
    press(page, "Upload a file", "link")
    page.get_by_label("A file may have").set_input_files(path)
    press(page, "Preview")
    page.get_by_label("Meaning of LWTM").select_option(label="Title")

    # The librarian adds rows in Excel, and saves.
    path.write_bytes(xlsx(SHEET))
    os.utime(path, (0, path.stat().st_mtime + 60))
    press(page, "Preview again")
    page.get_by_text("The file was changed").wait_for()
    assert page.get_by_text("The server did not answer. Check").is_hidden()
    page.get_by_label("A file may have").set_input_files(path)
    press(page, "Preview")
    page.get_by_text("3 added · 1 withheld").wait_for()
    press(page, "Import it")
    page.get_by_text("The import has finished.").wait_for()


def test_a_member_uploads_maps_and_corrects_and_an_administrators_set_is_harvested(site, store, password, tmp_path):
    errors, url = [], site[1]
    accounts.add(store, Account("li", "10001"), password)
    member = sign_in(site, "li", password, errors)
    upload(member, tmp_path / "2019届.xlsx")

    press(member, "Search the catalogue", "link")
    member.wait_for_url("**/search*")
    wait_until(lambda: member.reload() and member.get_by_role("link", name="代数曲线的摸空间").count())
    press(member, "代数曲线的摸空间", "link")
    press(member, "Correct", "link")
    member.get_by_label("Title", exact=True).fill("代数曲线的模空间")
    member.get_by_label("Reason for the correction").fill("A typo")
    press(member, "Save the correction")
    member.get_by_text("Corrected to").wait_for()

    press(member, "Reports", "link")
    with member.expect_download() as download:
        press(member, "Download, to send to the source")
    report = Path(download.value.path()).read_text(encoding="utf-8")
    assert "10001-files" in report
    assert "雷达" not in report

    administrator = sign_in(site, "", password, errors)
    press(administrator, "Sets", "link")
    press(administrator, "Add a set", "link")
    administrator.locator("[name=name]").fill("peking-doctoral")
    all_of = administrator.get_by_role("group", name="In all of these sets")
    for heading, name in (("Universities", "Peking University"), ("Degree level", "Doctoral")):
        all_of.locator("summary", has_text=heading).click()
        all_of.get_by_role("checkbox", name=name).check()
    press(administrator, "Save")
    administrator.get_by_text("custom:peking-doctoral").first.wait_for()
    wait_until(lambda: "代数" in administrator.request.get(f"/oai?{LISTING}").text())
    harvested = Sickle(f"{url}/oai", timeout=90).ListRecords(metadataPrefix="oai_dc", set="custom:peking-doctoral")
    assert [record.metadata["title"] for record in harvested] == [["代数曲线的模空间"]]
    assert errors == []
