import re

import pytest
import requests
from lxml import html

from tests.support.commands import serving

pytestmark = pytest.mark.slow


def test_the_password_that_the_demo_prints_signs_in(home):
    with serving(home, command="demo") as demo, requests.Session() as browser:
        address, password = re.search(r"Operator pages: (\S+) \(password: (\S+)\)", demo.log.read_text()).groups()
        asked = browser.get(address, timeout=60)
        assert "demo-north" not in asked.text
        (token,) = html.fromstring(asked.text).xpath("//main//input[@name='csrf_token']/@value")
        overview = browser.post(asked.url, {"csrf_token": token, "password": password}, timeout=60)
        assert (overview.url, overview.status_code) == (address, 200)
        assert "demo-north" in overview.text
