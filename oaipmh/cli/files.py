"""import, convert and export."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import click

from oaipmh.cli.common import Command, json_option, note, open_store, settings
from oaipmh.errors import UsageError

_to_option = click.option(
    "--to",
    required=True,
    metavar="FORMAT",
    help="A served format's prefix, such as oai_dc or thesis, or jsonl.",
)


@click.command("import", cls=Command)
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--source", "name", required=True, metavar="NAME", help="The source to fill; made if it is new.")
@json_option
def import_files(files: tuple[Path, ...], name: str, as_json: bool) -> None:
    """Store the records of saved OAI-PMH responses or XML files, gzipped or not.

    Importing a record again updates it.

    \b
    Example:
      oaihub import page-1.xml page-2.xml.gz --source archive
    """
    from oaipmh.cli import display
    from oaipmh.operations import importing
    from oaipmh.operations.source_config import check_name

    check_name(name)
    importing.check_files(files, settings().options)
    display.finish([importing.import_files(open_store(), name, files)], as_json)


@click.command(cls=Command)
@click.argument("file", type=click.Path(path_type=Path))
@_to_option
@click.option("--from", "prefix", metavar="FORMAT", help="Read it as this.  [default: by its namespace]")
def convert(file: Path, to: str, prefix: str | None) -> None:
    """Normalise a file's records and print them in another format. No store is used.

    \b
    Example:
      oaihub convert page.xml --to thesis
    """
    from oaipmh.operations import output

    output.check_format(to)
    loaded = settings()
    rows, rejected = output.converted_rows(file, prefix, to, loaded, note)
    output.write(rows, to, loaded, sys.stdout.buffer)
    sys.stdout.flush()
    click.get_current_context().exit(1 if rejected else 0)


@contextmanager
def _destination(path: Path | None) -> Iterator[BinaryIO]:
    """A file appears only when it is whole."""
    if path is None or str(path) == "-":
        yield sys.stdout.buffer
        sys.stdout.flush()
        return
    in_place = path.exists() and not path.is_file()
    partial = path if in_place else path.with_name(path.name + ".partial")
    try:
        stream = partial.open("wb")
    except OSError as error:
        raise UsageError(f"{path} cannot be written: {error.strerror}. Choose another -o.") from None
    try:
        with stream:
            yield stream
        if not in_place:
            partial.replace(path)
    finally:
        if not in_place:
            partial.unlink(missing_ok=True)


@click.command(cls=Command)
@_to_option
@click.option("--set", "spec", metavar="SPEC", help="Only this set, such as discipline:07.")
@click.option("-o", "--output", "path", type=click.Path(path_type=Path), help="[default: standard output]")
def export(to: str, spec: str | None, path: Path | None) -> None:
    """Write the served records. Classified and suppressed records are never written.

    \b
    Examples:
      oaihub export --to thesis --set discipline:07 -o science.xml
      oaihub export --to jsonl
    """
    from oaipmh.operations import output

    output.check_format(to)
    store = open_store()
    with _destination(path) as stream:
        count = output.write(output.stored_rows(store, spec), to, store.settings, stream)
    hint = f"; ListSets names the sets that have any, and {spec} has none in {to}" if spec and not count else ""
    note(f"{count:,} records exported{hint}")


COMMANDS = (import_files, convert, export)
