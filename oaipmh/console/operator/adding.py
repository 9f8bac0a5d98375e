"""Adding a source: its address is checked first, and nothing is stored until the operator has seen what it holds."""

from typing import Any

import msgspec
from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue
from flask_babel import gettext

from oaipmh.console.operator import fields, schedules
from oaipmh.console.operator.common import Refusal, done, go_to, refused, store, typed
from oaipmh.console.operator.patience import awaited
from oaipmh.errors import OaihubError
from oaipmh.operations import control, sources, typed_source
from oaipmh.operations.check import check
from oaipmh.operations.source_config import name_for
from oaipmh.store import sources as stored
from oaipmh.store.sources import Config, Source

routes = Blueprint("adding", __name__)
_SETS = 1000


def too_slow() -> Refusal:
    return Refusal(gettext("The repository is too slow to answer. Try again later."), status=504)


def _every_source() -> list[Source]:
    with store().read() as connection:
        return stored.every(connection)


def _config() -> Config:
    with fields.reading_access():
        config = typed_source.new_config(fields.access())
    return msgspec.structs.replace(config, format=typed("format") or None, sets=fields.sets())


def _checked() -> dict[str, Any]:
    config, settings = _config(), store().settings
    if (checkup := awaited(lambda: check(config, settings, _SETS))) is None:
        raise too_slow()
    return {
        "checkup": checkup,
        "sets": config.sets,
        "name": typed("name") or name_for(config.url or ""),
        "twins": [source for source in _every_source() if source.config.url == config.url],
    }


def _add() -> ResponseReturnValue:
    name, settings = fields.name(), store().settings
    if any(source.name == name for source in _every_source()):
        raise Refusal(gettext("There is a source with this short name already. Choose another."), field="name")
    config = msgspec.structs.replace(_config(), title=typed("title") or None, schedule=schedules.of_form().line())
    if (prepared := awaited(lambda: sources.prepared(config, settings))) is None:
        raise too_slow()
    sources.add(store(), name, prepared)
    control.request_harvest(store(), name)
    done(gettext("The source has been added. Its first harvest is about to begin."), "added", name)
    return go_to("operator.sources.show", name=name)


@routes.route("/add", methods=["GET", "POST"])
def add() -> ResponseReturnValue:
    context = {"checkup": None, "url": fields.echoed_url(), "schedule": schedules.of_form()}
    try:
        if request.method == "POST":
            if typed("do") == "add":
                return _add()
            context |= _checked()
    except (Refusal, OaihubError) as error:
        return refused(error, "add.html", **context)
    return render_template("operator/add.html", **context)
