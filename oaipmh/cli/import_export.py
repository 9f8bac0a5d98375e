"""The commands import, convert and export."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import click

from oaipmh.cli.common import Command, combine_options, echo, echo_err, echo_json, json_option, open_store, settings

if TYPE_CHECKING:
    from oaipmh.export import Report
    from oaipmh.imports.dry_run import Change, Preview
    from oaipmh.store import Store

_FILE = click.Path(path_type=Path)
_MAX_VALUE_LENGTH = 90
_CHANGES_SHOWN = 20
_FORMAT_HELP = (
    "A served format's prefix, such as oai_dc or marc21; or jsonl, csv, ris, bibtex, csl-json, marc21-iso2709, "
    "cnmarc-iso2709 or ccfc-iso2709."
)
_reading_options = combine_options(
    click.option("--rules", type=_FILE, metavar="FILE", help="Source rules, as TOML."),
    click.option("--xslt", type=_FILE, metavar="FILE", help="A stylesheet that converts to a supported format."),
)
_writing_options = combine_options(
    click.option("--to", required=True, metavar="FORMAT", help=_FORMAT_HELP),
    click.option("--simple", is_flag=True, help="Map CCFC by the guide's tables for simple Dublin Core."),
    click.option("--encoding", default="utf-8", metavar="NAME", help="For CNMARC and CCFC: utf-8 or gb18030."),
    click.option("-o", "--output", "path", type=_FILE, help="The file to write.  [default: standard output]"),
)


def _load_rules_and_xslt(rules: Path | None, xslt: Path | None) -> tuple[str | None, str | None]:
    from oaipmh.ingest.source_reader import load_rules, load_xslt

    return load_rules(rules, settings().extensions) if rules else None, load_xslt(xslt) if xslt else None


def _print_changes(heading: str, changes: "list[Change]") -> None:
    from oaipmh.cli import common

    if not changes:
        return
    echo("", f"{heading} ({len(changes):,}):")
    rows = []
    for change in changes[:_CHANGES_SHOWN]:
        title = "(withheld)" if change.withheld else " -> ".join(filter(None, (change.old_title, change.title)))
        rows.append((f"  {change.place or '-'}", change.identifier or change.key, title))
    common.print_table(rows)
    if len(changes) > _CHANGES_SHOWN:
        echo(f"  and {len(changes) - _CHANGES_SHOWN:,} more; --json lists them all")


def _shorten(value: str) -> str:
    text = " ".join(value.split())
    return text if len(text) <= _MAX_VALUE_LENGTH else f"{text[:_MAX_VALUE_LENGTH]}…"


def _print_preview(preview: "Preview") -> None:
    from oaipmh.cli import common

    for file in preview.files:
        echo(f"{file.name}: {', '.join(filter(None, (file.kind, file.encoding)))}")
        common.print_table([(f"  {column}", read_as or "NOT READ") for column, read_as in file.columns.items()])
    for sample in preview.samples:
        echo("", f"{sample.key}  {' '.join(sample.sets)}")
        common.print_table(
            [(f"  {statement.term}", _shorten(statement.value)) for statement in sample.record.statements]
        )
    _print_changes("To add", preview.to_add)
    _print_changes("To change", preview.to_change)
    _print_changes("To delete", preview.to_delete)
    counts = f"{preview.with_level:,} with a level, {preview.with_discipline:,} with a discipline"
    echo("", f"{preview.theses:,} theses, {counts}")
    if preview.may_infer:
        echo("The import may infer a discipline for the other theses, from their words, advisors and collections.")
    echo(f"{preview.run.source}: dry run, nothing was stored; it would give {common.format_counts(preview.run)}")
    for line in common.problem_lines(preview.run, None):
        echo(line)


@click.command("import", cls=Command)
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=_FILE)
@click.option("--source", "name", required=True, metavar="NAME", help="The source to fill; created if it is new.")
@_reading_options
@click.option(
    "--map",
    "columns",
    metavar="HEADING=TERM",
    multiple=True,
    help="What a column means, in later imports too. As the term, - leaves it out, and nothing takes the mapping back.",
)
@click.option("--key", metavar="COLUMN", help="The column that identifies a row, in later imports too; '' for none.")
@click.option(
    "--encoding", metavar="NAME", help="The encoding of a text file that is refused as unclear, such as cp1250."
)
@click.option("--university", metavar="NAME", help="The university that the source belongs to, by name or code.")
@click.option("--replace", is_flag=True, help="Delete the source's records that these files lack.")
@click.option("--dry-run", is_flag=True, help="Show how the files are read and what would change; store nothing.")
@json_option
def import_files(
    files: tuple[Path, ...],
    name: str,
    rules: Path | None,
    xslt: Path | None,
    columns: tuple[str, ...],
    key: str | None,
    encoding: str | None,
    university: str | None,
    replace: bool,
    dry_run: bool,
    as_json: bool,
) -> None:
    """Store the records of tables, reference exports, ISO 2709 or XML files, gzipped or not.

    Reads CSV, TSV, xlsx and xls; NoteExpress, RefWorks, RIS, EndNote, BibTeX and GB/T 7714 lists; DSpace's and
    ProQuest's ZIP packages; and saved OAI-PMH responses. Importing a record again updates it. The source keeps the
    rules for later imports. An import that stores nothing exits with status 1.

    \b
    Examples:
      oaihub import theses.xlsx --source graduate-school --dry-run
      oaihub import theses.xlsx --source graduate-school --rules columns.toml --replace
      oaihub import theses.xlsx --source graduate-school --map LWTM=title --map ZZXM=creator
      oaihub import corrections.csv --source graduate-school --key 学号
      oaihub import page-1.xml page-2.xml.gz --source archive
    """
    import msgspec

    from oaipmh.cli import common
    from oaipmh.imports import importer
    from oaipmh.imports.column_mapping import parse_mapping
    from oaipmh.imports.dry_run import preview
    from oaipmh.store import Store

    loaded, texts = settings(), _load_rules_and_xslt(rules, xslt)
    request = importer.ImportRequest(
        name, files, *texts, replace, key=key, encoding=encoding, columns=parse_mapping(columns)
    )
    store = open_store() if Store.exists(loaded) else None
    with importer.read_files(request, loaded, store) as batch:
        if not dry_run:
            store = store or open_store()
            if university is not None:
                _set_university(store, name, university)
            with common.progress() as on_page:
                run = importer.import_batch(store, request, batch, on_page)
            common.print_runs([run], as_json)
            return
        result = preview(store, request, batch)
    if as_json:
        fields = msgspec.to_builtins(result, enc_hook=str)
        echo_json([fields.pop("run") | {"dry_run": True} | fields])
    else:
        _print_preview(result)
    click.get_current_context().exit(0 if result.run.status == "complete" else 1)


def _set_university(store: "Store", name: str, university: str) -> None:
    from oaipmh import sources
    from oaipmh.cli.universities import name_university
    from oaipmh.imports.importer import find_source
    from oaipmh.store.sources import Config

    if (source := find_source(store, name)) and not source.removed:
        name_university(store, sources.edit(store, name, {"university": university}))
    else:
        name_university(store, sources.add(store, name, Config(university=university)))


@contextmanager
def _open_output(path: Path | None) -> Iterator[BinaryIO]:
    from oaipmh.atomic_write import atomic_write

    if path is None or str(path) == "-":
        yield sys.stdout.buffer
        sys.stdout.flush()
        return
    with atomic_write(path) as stream:
        yield stream


def _close_and_exit(report: "Report") -> None:
    report.close()
    click.get_current_context().exit(1 if report.failed else 0)


@click.command(cls=Command)
@click.argument("file", type=_FILE)
@_writing_options
@click.option("--from", "source_format", metavar="FORMAT", help="The file's format.  [default: detected]")
@_reading_options
def convert(
    file: Path,
    to: str,
    simple: bool,
    encoding: str,
    path: Path | None,
    source_format: str | None,
    rules: Path | None,
    xslt: Path | None,
) -> None:
    """Normalise a file's records and print them in another format. No store is used.

    \b
    Examples:
      oaihub convert theses.xlsx --to thesis
      oaihub convert page.xml --to ccfc-iso2709 --encoding gb18030 -o records.iso
    """
    from oaipmh.export import Report, Target, convert_file
    from oaipmh.ingest.source_reader import SourceReader

    target, report = Target(to, simple, encoding.lower()), Report(echo_err)
    reading = SourceReader(
        *_load_rules_and_xslt(rules, xslt), settings().extensions, infers=settings().disciplines.infer
    )
    with _open_output(path) as stream:
        convert_file(file, source_format, reading, target, settings(), report, stream)
    _close_and_exit(report)


@click.command(cls=Command)
@_writing_options
@click.option("--set", "spec", metavar="SPEC", help="Only this set, such as discipline:07.")
def export(to: str, simple: bool, encoding: str, path: Path | None, spec: str | None) -> None:
    """Write the served records. Classified and suppressed records are never written.

    \b
    Examples:
      oaihub export --to thesis --set discipline:07 -o science.xml
      oaihub export --to csv -o theses.csv
      oaihub export --to cnmarc-iso2709 --encoding gb18030 -o theses.iso
    """
    from oaipmh.export import Report, Target, export_records

    target, report = Target(to, simple, encoding.lower()), Report(echo_err)
    with _open_output(path) as stream:
        stream.writelines(export_records(open_store(), spec, target, report))
    hint = f"; ListSets names the sets that have any, and {spec} has none in {to}"
    echo_err(f"{report.written:,} records exported{hint if spec and not report.written else ''}")
    _close_and_exit(report)


COMMANDS = (import_files, convert, export)
