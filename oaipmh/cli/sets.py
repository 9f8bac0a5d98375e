"""The commands that choose what is served: `set` and `non-theses`."""

import time
from typing import TYPE_CHECKING, Any

import click

from oaipmh.cli.common import (
    Group,
    combine_options,
    echo,
    echo_err,
    echo_json,
    json_option,
    open_store,
    print_table,
)

if TYPE_CHECKING:
    from oaipmh.store import Store

_PROGRESS_SECONDS = 5

_set_options = combine_options(
    click.option("--all-of", metavar="SPEC", multiple=True, help="A record must be in each such set."),
    click.option("--any-of", metavar="SPEC", multiple=True, help="A record must be in at least one such set."),
    click.option("--none-of", metavar="SPEC", multiple=True, help="A record must be in no such set."),
    click.option("--title", help="The name that harvesters and readers see.  [default: NAME]"),
)
_source_option = click.option("--source", metavar="NAME", help="Only this source.  [default: the whole hub]")


def update_records(store: "Store") -> None:
    """Bring the stored records up to date with the choices of what is served, and show the progress."""
    from oaipmh.store import set_updates

    printed_at = time.monotonic()

    def show(percent: int) -> None:
        nonlocal printed_at
        if time.monotonic() - printed_at >= _PROGRESS_SECONDS:
            printed_at = time.monotonic()
            echo_err(f"Updating the records: {percent}%")

    set_updates.finish(store, show)


def _report(store: "Store", spec: str) -> None:
    from oaipmh.provider.verbs import set_base_url
    from oaipmh.store import published

    update_records(store)
    with store.read() as connection:
        count = published.live_count(connection, spec)
    address = set_base_url(store.settings.repository.base_url or "/oai", spec)
    echo(f"{spec} has {count:,} record{'' if count == 1 else 's'}. Harvest it at {address}")


@click.group("set", cls=Group)
def custom_set() -> None:
    """Make sets of your own from other sets.

    \b
    Example:
      oaihub set add science-phd --all-of discipline:07 --all-of level:doctoral
    """


@custom_set.command()
@click.argument("name")
@_set_options
def add(name: str, title: str | None, **conditions: Any) -> None:
    """Add the set custom:NAME. It is kept up to date as records change. Each condition may be repeated.

    \b
    Examples:
      oaihub set add science-phd --all-of discipline:07 --all-of level:doctoral --title 'Doctorates in science'
      oaihub set add stem --any-of discipline:07 --any-of discipline:08 --none-of level:bachelor
    """
    from oaipmh import served_sets
    from oaipmh.store.serving_rules import CustomSet

    store = open_store()
    _report(store, served_sets.add(store, CustomSet(name, title or "", **conditions)).spec)


@custom_set.command()
@click.argument("name")
@_set_options
def edit(name: str, **options: Any) -> None:
    """Change a custom set. An option replaces its earlier values, and an empty value clears them.

    \b
    Examples:
      oaihub set edit stem --any-of discipline:07 --any-of discipline:08 --any-of discipline:09
      oaihub set edit stem --none-of ''
    """
    from oaipmh import served_sets

    if not (changes := {field: value for field, value in options.items() if value not in (None, ())}):
        raise click.UsageError("Give something to change, such as --title or --all-of.")
    store = open_store()
    _report(store, served_sets.edit(store, name, changes).spec)


@custom_set.command()
@click.argument("name")
def remove(name: str) -> None:
    """Remove a custom set. Those who harvest it are told that its records are deleted.

    \b
    Example:
      oaihub set remove stem
    """
    from oaipmh import served_sets

    store = open_store()
    removed = served_sets.remove(store, name)
    update_records(store)
    echo(f"Removed {removed.spec}. Its records stay in their other sets.")


@custom_set.command("list")
@click.option("--all", "everything", is_flag=True, help="List every set that is served, with its name.")
@json_option
def list_sets(everything: bool, as_json: bool) -> None:
    """List the custom sets, with their sizes and conditions.

    \b
    Examples:
      oaihub set list
      oaihub set list --all
    """
    from oaipmh import served_sets
    from oaipmh.provider.set_names import offered_sets
    from oaipmh.sources.status import set_update_warning

    store = open_store()
    with store.read() as connection:
        custom = {each.spec: each for each in served_sets.current(connection).values()}
        listed = [offered for offered in offered_sets(connection) if everything or offered.spec in custom]
    if warning := set_update_warning(store):
        echo_err(warning)
    fields = () if everything else served_sets.CONDITIONS
    conditions = {each.spec: {field: getattr(custom[each.spec], field) for field in fields} for each in listed}
    if as_json:
        echo_json([{"spec": spec, "title": name, "records": live} | conditions[spec] for spec, name, live in listed])
    elif listed:
        headings = ("SET", "RECORDS", "TITLE", *(field.upper().replace("_", " ") for field in fields))
        rows = [
            (spec, f"{live:,}", name, *(" ".join(specs) or "-" for specs in conditions[spec].values()))
            for spec, name, live in listed
        ]
        print_table([headings, *rows])
    else:
        echo_err("There are no custom sets. Add one with `oaihub set add`.")


@custom_set.command()
def update() -> None:
    """Finish an interrupted change of a set, or of `non-theses`. A running server does this by itself.

    \b
    Example:
      oaihub set update
    """
    update_records(open_store())
    echo("The sets are up to date.")


@click.group("non-theses", cls=Group)
def non_theses() -> None:
    """Serve theses only, or serve articles, datasets and other records too.

    \b
    Example:
      oaihub non-theses exclude
    """


def _switch(excluded: bool, source: str | None) -> None:
    from oaipmh import served_sets
    from oaipmh.sources.status import status_of

    store = open_store()
    served_sets.exclude_non_theses(store, excluded, source)
    update_records(store)
    statuses = status_of(store, [source] if source else [])
    served, left_out = sum(each.served for each in statuses), sum(each.excluded for each in statuses)
    echo(f"Records served: {served:,}. Excluded because they are not theses: {left_out:,}.")
    still = [] if excluded else [each.source for each in statuses if each.excludes_non_theses]
    if still and source:
        echo("The whole hub still serves theses only. To end that, run `oaihub non-theses include`.")
    elif still:
        echo(f"These sources still serve theses only, until you name them with --source: {', '.join(still)}")


@non_theses.command()
@_source_option
def exclude(source: str | None) -> None:
    """Serve theses only. Other records stay stored, and harvesters are told that they are deleted.

    \b
    Examples:
      oaihub non-theses exclude
      oaihub non-theses exclude --source north
    """
    _switch(True, source)


@non_theses.command()
@_source_option
def include(source: str | None) -> None:
    """Serve the records that are not theses again.

    \b
    Example:
      oaihub non-theses include --source north
    """
    _switch(False, source)


COMMANDS = (custom_set, non_theses)
