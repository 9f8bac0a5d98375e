"""Links. Ours are relative, so they work under any path prefix, even one that a proxy hides from us."""

import re
from typing import Any
from urllib.parse import urlencode

from flask import request, url_for

from oaipmh.console.languages import SWITCH

_WEB_ADDRESS = re.compile(r"https?://[^\s/\\?#@]+(?:[/?#]\S*)?", re.IGNORECASE)


def link(endpoint: str, **arguments: Any) -> str:
    """Use it in place of `url_for`, in redirects too."""
    path = url_for(endpoint, **arguments).split("/", request.script_root.count("/") + 1)[-1]
    return ("../" * (request.path.count("/") - 1) or "./") + path


def this_page(**changes: object) -> str:
    """With some arguments changed. An empty one is left out."""
    arguments = {**request.args.to_dict(), SWITCH: None, **changes}
    return "?" + urlencode({name: value for name, value in arguments.items() if value})


def is_web_address(text: str) -> bool:
    """No other value from a source may become a link."""
    return _WEB_ADDRESS.fullmatch(text) is not None
