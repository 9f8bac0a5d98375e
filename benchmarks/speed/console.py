"""Times the operator pages of the large store, which has many sources."""

import re
import time
from collections.abc import Iterator
from statistics import median

import requests
from flask import Flask

from benchmarks.speed.figures import row
from benchmarks.speed.harvests import UNIVERSITIES, store_of
from benchmarks.speed.plan import Plan
from benchmarks.speed.processes import oaihub
from benchmarks.speed.servers import oaihub_serve
from oaipmh import accounts
from oaipmh.app import create_app
from oaipmh.settings import load_settings
from oaipmh.store import Store

_REPEATS = 3
#: The values of path arguments. A page with another argument is not timed.
_ARGUMENTS = {"name": "s0", "code": UNIVERSITIES[0]}
_FURTHER_PATHS = ("/operator/quality?source=s0", "/operator/statistics?source=s0", "/operator/disciplines/?source=s0")


def _paths(app: Flask) -> list[str]:
    """Return every operator page that the application has, without the downloads."""
    paths = [
        re.sub(r"<(?:\w+:)?(\w+)>", lambda match: _ARGUMENTS[match[1]], rule.rule)
        for rule in app.url_map.iter_rules()
        if rule.rule.startswith("/operator/") and "GET" in rule.methods and rule.arguments <= _ARGUMENTS.keys()
    ]
    return sorted({*(path for path in paths if "." not in path and "sign-in" not in path), *_FURTHER_PATHS})


def _sign_in(session: requests.Session, address: str, password: str) -> None:
    form = session.get(url := f"{address}/operator/sign-in").text
    hidden = dict(re.findall(r'<input(?=[^>]*type="hidden")(?=[^>]*name="([^"]*)")[^>]*value="([^"]*)"', form))
    if "sign-in" in session.post(url, {**hidden, "password": password}).url:
        raise RuntimeError("the password was refused")


def pages(plan: Plan) -> Iterator[str]:
    home = store_of(plan, plan.large)
    # Otherwise the server would build the search index while it is timed.
    oaihub(home, "index")
    with Store(settings := load_settings(home)) as store:
        password = accounts.set_random_password(store)
    paths = _paths(create_app(settings))
    with oaihub_serve(home) as provider, requests.Session() as session:
        session.trust_env = False
        _sign_in(session, provider.address, password)
        for path in paths:
            times = []
            for _ in range(1 + _REPEATS):
                began = time.perf_counter()
                status = session.get(provider.address + path).status_code
                times.append(1000 * (time.perf_counter() - began))
            # Some pages are only for one record, which an argument names.
            if status != 404:
                detail = f"the first time; then {median(times[1:]):.0f} ms" + (
                    "" if status == 200 else f"; HTTP {status}"
                )
                work = f"`{path}` with {plan.sources:,} sources and {plan.large:,} records"
                yield row(work, times[:1], "ms", detail, provider.process.megabytes)
