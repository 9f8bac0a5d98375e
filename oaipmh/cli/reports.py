"""The command that prints the metadata quality report."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from oaipmh.cli.common import Command, json_option, note, open_store, say

if TYPE_CHECKING:
    from oaipmh.operations.quality import Report

_HINTS = {
    "unplaced": "Assign a discipline to a text with `oaihub discipline map TEXT CODE`.",
    "not served": 'These are not errors. To serve one, name it in a rule, as in unknown = "905$d".',
}


def _print_report(report: "Report") -> None:
    from oaipmh.operations.quality import tables_of

    say(f"Metadata quality: {report.title}")
    for table in tables_of(report):
        say("", table.title)
        for line in table.lines:
            # An element's namespace would push the rest off the screen.
            term = line.term.rpartition("}")[2]
            name = " ".join(line.name.split()) + (f" [{term}]" if term else "")
            beside, below = (line.details, []) if table.section in ("term", "not served") else ([], line.details)
            say(", ".join([f"{line.records:>9,}  {line.percent:>6}  {name}", *beside]))
            for detail in below:
                say(f"{'':21}{detail}")
        if hint := _HINTS.get(table.section):
            say("", hint)


@click.command(cls=Command)
@click.argument("source", required=False)
@json_option
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV, which Excel opens.")
@click.option("--html", "as_html", is_flag=True, help="Print one HTML page, to send to the source.")
@click.option("-o", "--output", "path", type=click.Path(path_type=Path), help="A .html, .csv or .json file to write.")
@click.option("--top", type=click.IntRange(0), default=50, show_default=True, help="Unmatched texts to list; 0: all.")
def report(source: str | None, as_json: bool, as_csv: bool, as_html: bool, path: Path | None, top: int) -> None:
    """Report on the metadata quality of one source, or of all sources.

    Shows how often each term is filled, the problems with examples, and the texts that match no discipline.
    Withheld records are neither shown nor counted.

    \b
    Examples:
      oaihub report
      oaihub report north -o north.html
      oaihub report north --csv --top 0 > north.csv
    """
    from oaipmh.operations import quality
    from oaipmh.operations.whole_file import whole_file

    writers = {"json": quality.as_json, "csv": quality.as_csv, "html": quality.as_html}
    formats = [name for name, is_given in zip(writers, (as_json, as_csv, as_html), strict=True) if is_given]
    if path and not formats:
        formats = [name for name in writers if path.suffix.lower() in (f".{name}", f".{name[:3]}")]
    if len(formats) > 1 or (path and not formats):
        raise click.UsageError("Choose one of --json, --csv and --html, or name a file with such an ending.")
    result = quality.quality_report(open_store(), source, top or None)
    if not formats:
        _print_report(result)
    elif path is None or str(path) == "-":
        click.echo(writers[formats[0]](result), nl=False)
    else:
        with whole_file(path) as stream:
            stream.write(writers[formats[0]](result))
        note(f"Wrote {path}")


COMMANDS = (report,)
