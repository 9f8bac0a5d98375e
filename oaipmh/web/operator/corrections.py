"""The form that corrects a record, the list of corrections, and the lists of records that lack a field."""

import io
from collections.abc import Callable, Iterable, Sequence

import msgspec
from flask import Blueprint, Response, flash, render_template, request, send_file
from flask_babel import gettext

from metadata_formats.access import STATUSES
from metadata_formats.amendments import ADD, SET
from metadata_formats.degrees import levels
from metadata_formats.disciplines import tree
from metadata_formats.record import main_date
from metadata_formats.terms import TERMS
from oaihub_messages import Message
from oaipmh import corrections
from oaipmh.corrections.edits import SINGLE_TERMS, BadEdit, Edit, edits_between
from oaipmh.corrections.listing import CorrectedRecord, ShownCorrection, list_corrections, read_record
from oaipmh.errors import OaihubError
from oaipmh.quality import missing
from oaipmh.web.labels import set_label, term_label
from oaipmh.web.operator import forms
from oaipmh.web.operator.background import run_in_background
from oaipmh.web.operator.permissions import for_members, is_admin, own_sources, visible_since
from oaipmh.web.operator.refusals import Refusal, render_refusal, translated
from oaipmh.web.operator.view_helpers import (
    PAGE_SIZE,
    chosen_source,
    clean_text,
    page_offset,
    paged,
    redirect_to,
    request_value,
    source_named,
    store,
    titles,
)
from oaipmh.web.page_setup import language

routes = Blueprint("corrections", __name__)
#: The fields that the form shows first, even if they are empty. "date" stands for the term of the main date.
_MAIN_TERMS = (
    *("title", "creator", "advisor", "grantor", "date", "degreeLevel", "discipline"),
    *("subject", "abstract", "language", "type", "accessStatus", "landingPage"),
)
#: These have an empty box for a further value.
_LISTS = ("creator", "advisor", "subject")
#: A longer field is left out of the form, which can still add to it.
_MAX_BOXES = 100


@routes.app_template_global()
def field_label(name: str) -> str:
    local = store().settings.extensions.named(name)
    return local.label if local else term_label(name)


@routes.app_template_global()
def value_choices(term: str) -> dict[str, str]:
    """Return the label of each value, for a term that has a fixed list of values."""
    if term == "degreeLevel":
        return {level.name: set_label(f"level:{code}") for code, level in levels().items()}
    if term == "accessStatus":
        return {each.eu_repo: each.chinese if language() == "zh" else each.english for each in STATUSES.values()}
    return {}


def _visible(shown: Iterable[ShownCorrection]) -> list[ShownCorrection]:
    """Return the corrections without their history from before a handover. Their values are served, so they stay."""
    visible = []
    for row in shown:
        if row.at > visible_since(row.source).corrected_at:
            visible.append(row)
        elif row.is_shown:
            visible.append(msgspec.structs.replace(row, who="", at=0, why="", earlier_source_values=[]))
    return visible


def _comparable(values: Sequence[str]) -> list[str]:
    """Return the values without what a browser may change in them."""
    return [" ".join(clean_text(value).split()) for value in values]


def _code_if_suggested(text: str) -> str:
    """Return the code of an entry of the list of suggested disciplines, and any other text as it is."""
    code, _, name = text.partition(" ")
    return code if code in tree() and name == set_label(tree()[code].set_spec, whole_path=True) else text


def _entered(term: str) -> list[str]:
    texts = filter(None, map(clean_text, request.form.getlist(f"value-{term}")))
    return list(map(_code_if_suggested, texts) if term == "discipline" else texts)


def _form_values(found: CorrectedRecord) -> dict[str, object]:
    date, values = main_date(found.record), found.values
    main = [date.term if date and term == "date" else term for term in _MAIN_TERMS]
    shown = {term: values.get(term, []) for term in (*main, *values) if len(values.get(term, ())) <= _MAX_BOXES}
    opened = forms.opened_with({term: _comparable(own) for term, own in shown.items()})
    boxes = {}
    for term, own in shown.items():
        texts = _entered(term) if f"value-{term}" in request.form else own
        boxes[term] = [*texts, ""] if term in _LISTS or not texts else texts
    terms = [*TERMS, *(local.name for local in store().settings.extensions.declared)]
    return {
        "found": found,
        "corrected": _visible(found.shown),
        "boxes": boxes,
        "main": main,
        "opened": opened,
        "terms": terms,
        "tree": tree(),
    }


@routes.get("/corrections/record")
@for_members(record="identifier")
def record() -> str:
    found = read_record(store(), request_value("identifier"))
    try:
        corrections.require_correctable(found)
    except OaihubError as error:
        raise Refusal(translated(error)) from None
    return render_template("operator/correction.html", **_form_values(found))


def _edits(found: CorrectedRecord) -> list[Edit]:
    """Return the edits for the fields that the operator changed. A later change to one of them is a conflict."""
    edits, values = [], found.values
    for term in (name.removeprefix("value-") for name in request.form if name.startswith("value-")):
        old, entered = values.get(term, []), _entered(term)
        if forms.was_edited(term, _comparable(entered), _comparable(old)):
            unchanged = dict(zip(_comparable(old), old, strict=True))
            new = [unchanged.get(key, text) for key, text in zip(_comparable(entered), entered, strict=True)]
            edits += edits_between(term, old, new)
    term, value = request_value("new_term"), request_value("new_value")
    if value and not term:
        raise Refusal(gettext("Choose the field that the new value belongs to."), field="new_term")
    if value and value not in values.get(term, ()):
        edits.append(Edit(ADD if values.get(term) or term not in SINGLE_TERMS else SET, term, value))
    return edits


def _carry_out(change: Callable[[], CorrectedRecord], done: str) -> CorrectedRecord | None:
    """Make the change, and leave a message about it for the next page."""
    try:
        found = run_in_background(change)
    except corrections.CorrectionConflict as error:
        raise forms.conflict("", error) from None
    except BadEdit as error:
        message, term = error.message, error.message.values["term"]
        labelled = Message.restore(str(message), message.code, message.values | {"term": field_label(term)})
        raise Refusal(translated(labelled), field=f"value-{term}") from None
    flash(done if found else gettext("The change is being saved. Corrections shows it when that is done."))
    if found and found.row.is_withheld:
        flash(
            gettext("The record is withheld: it has a secrecy mark, is suppressed, or is a copy of a withheld record.")
        )
    elif found and found.row.excluded:
        flash(gettext("The record is not served, because it is no thesis."))
    return found


def _back_to(found: CorrectedRecord | None) -> Response:
    if found and found.row.is_public:
        return redirect_to("operator.corrections.record", identifier=found.row.identifier)
    return redirect_to("operator.corrections.listing", source=request_value("source") or None)


@routes.post("/corrections/record")
@for_members(record="identifier")
def save() -> Response | tuple[str, int]:
    opened, identifier, why = store(), request_value("identifier"), request_value("why")
    found = read_record(opened, identifier)
    corrections.require_correctable(found)
    try:
        if not (edits := _edits(found)):
            flash(gettext("The record already has these values."))
            return _back_to(found)
        done = gettext("The correction has been saved.")
        return _back_to(_carry_out(lambda: corrections.correct(opened, identifier, edits, why, found.values), done))
    except (Refusal, OaihubError) as error:
        return render_refusal(error, "correction.html", **_form_values(found))


@routes.post("/corrections/decide")
@for_members(record="identifier", source="source", optional=True)
def decide() -> Response:
    opened, identifier, by_admin = store(), request_value("identifier"), is_admin()
    terms, version = [request_value("term")], request_value("version")
    if request_value("do") == "keep":
        done = gettext("The correction is kept.")
        found = _carry_out(lambda: corrections.keep(opened, identifier, terms, "", version), done)
    else:
        done = gettext("The correction has been taken back.")
        found = _carry_out(lambda: corrections.undo(opened, identifier, terms, "", version, by_admin), done)
    return _back_to(found if request_value("back") else None)


@routes.get("/corrections/")
@for_members(source="source", optional=True)
def listing() -> str:
    name = source_named(request_value("source")).name if request_value("source") else None
    page = paged(list_corrections(store(), [name] if name else own_sources(), skip=page_offset(), limit=PAGE_SIZE + 1))
    return render_template(
        "operator/corrections.html", chosen=name, titles=titles(), **page | {"rows": _visible(page["rows"])}
    )


@routes.get("/missing.<any(csv, xlsx):kind>")
@for_members(source="source", optional=True)
def missing_file(kind: str) -> Response:
    opened, name, lang = store(), chosen_source(), language()
    field = missing.field_named(request_value("field"), opened)
    write, mimetype = missing.FILES[kind]
    theses_only, since = not request_value("all"), visible_since(name)
    data = write(missing.missing_rows(opened, name, field, theses_only, lang, translated, since.listing))
    return send_file(io.BytesIO(data), mimetype, True, f"missing-{field}-{name or 'all'}.{kind}")
