"""What search engines need: robots.txt, sitemaps, and plain links to every record."""

from collections.abc import Callable

from flask.typing import ResponseReturnValue

PAGES: dict[str, Callable[..., ResponseReturnValue]] = {}
