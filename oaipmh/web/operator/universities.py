"""The pages on which an administrator keeps the list of universities."""

from flask import Blueprint, Response, flash, render_template, request
from flask.typing import ResponseReturnValue
from flask_babel import gettext
from flask_babel import lazy_gettext as _
from wtforms.widgets import TextArea

from oaipmh import universities
from oaipmh.errors import UsageError
from oaipmh.universities import Details
from oaipmh.universities.review import ambiguous_grantors, similar_pairs
from oaipmh.web.operator.background import run_in_background
from oaipmh.web.operator.forms import Form, TextField, opened_with, was_edited
from oaipmh.web.operator.refusals import Refusal, render_refusal
from oaipmh.web.operator.view_helpers import PAGE_SIZE, page_offset, paged, redirect_to, request_value, store

routes = Blueprint("universities", __name__, url_prefix="/universities")


class UniversityForm(Form):
    official = TextField(_("Name"))
    english = TextField(_("English name"))
    also = TextField(
        _("Further names"),
        description=_("One per line: former names, translations and other spellings that mean this university."),
        widget=TextArea(),
    )
    number = TextField(_("Code of five digits, if it has one"))
    ror = TextField(_("ROR id, if it has one"))

    def further_names(self) -> list[str]:
        return [" ".join(line.split()) for line in self.also.data.splitlines() if line.strip()]


def update_records() -> None:
    """Give the stored theses their new universities."""
    opened = store()
    outcome = run_in_background(lambda: universities.update_records(opened))
    if outcome is None or outcome[1] or any(run.status != "complete" for run in outcome[0]):
        flash(gettext("Some theses are not updated yet. They will be by the end of their source's next run."))


@routes.get("")
def overview() -> str:
    search = request_value("q")[:300]
    with store().read() as connection:
        found = universities.listing(connection, search)
    return render_template(
        "operator/universities.html", search=search, **paged(found[page_offset() :][: PAGE_SIZE + 1])
    )


@routes.get("/review")
def review() -> str:
    with store().read() as connection:
        pairs, ambiguous = similar_pairs(connection), ambiguous_grantors(connection)
    return render_template(
        "operator/university_review.html", pairs=pairs[:PAGE_SIZE], waiting=len(pairs), ambiguous=ambiguous[:PAGE_SIZE]
    )


def _values(details: Details | None) -> dict[str, object]:
    return {"official": details.name, "english": details.english, "also": details.given_names} if details else {}


def _save(form: UniversityForm, old: Details | None) -> str:
    """Save the form, and return the university's code. Of an existing one, only the edited fields are saved."""
    name, english, also = form.official.data, form.english.data, form.further_names()
    if old is None:
        return universities.add(store(), name, english, also, form.number.data, form.ror.data).code
    given = old.given_names if was_edited("also", also, old.given_names) else also
    return universities.edit(
        store(),
        old.code,
        name if was_edited("official", name, old.name) else None,
        english if was_edited("english", english, old.english) else None,
        [text for text in also if text not in given],
        [text for text in given if text not in also],
    ).code


@routes.route("/edit", methods=["GET", "POST"])
def edit() -> ResponseReturnValue:
    """Add a university, or change the one that the argument `university` names."""
    with store().read() as connection:
        old = universities.details_of(connection, code) if (code := request.args.get("university")) else None
    values = _values(old)
    form = UniversityForm(values | {"also": "\n".join(old.given_names if old else ()), "opened": opened_with(values)})
    if request.method != "POST":
        return render_template("operator/university_form.html", form=form, old=old)
    try:
        code = _save(form, old)
    except (Refusal, UsageError) as error:
        return render_refusal(error, "university_form.html", form=form, old=old)
    flash(gettext("The university is saved."))
    update_records()
    return redirect_to("operator.universities.edit", university=code)


@routes.post("/merge")
def merge() -> Response:
    old, new = universities.merge(store(), request_value("university"), request_value("other"))
    flash(gettext("%(old)s is merged into %(new)s.", old=old.name, new=new.name))
    update_records()
    if request_value("back") == "review":
        return redirect_to("operator.universities.review")
    return redirect_to("operator.universities.edit", university=new.code)


@routes.post("/unmerge")
def unmerge() -> Response:
    restored = universities.unmerge(store(), request_value("university"))
    flash(gettext("It is a university of its own again, with its sources and members."))
    update_records()
    return redirect_to("operator.universities.edit", university=restored.code)


@routes.post("/keep-apart")
def keep_apart() -> Response:
    universities.keep_apart(store(), request_value("university"), request_value("other"))
    flash(gettext("They stay two universities."))
    return redirect_to("operator.universities.review")
