"""report."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from oaipmh.cli.common import Command, json_option, note, open_store, say

if TYPE_CHECKING:
    from oaipmh.operations.quality import Report

_HINTS = {
    "unplaced": "Settle a text with `oaihub discipline map TEXT CODE`.",
    "not served": 'These are no fault. To serve one, name it in a rule, as in unknown = "905$d".',
}


def _show(report: "Report") -> None:
    from oaipmh.operations.quality import tables_of

    say(f"Metadata quality: {report.title}")
    for each in tables_of(report):
        say("", each.title)
        for line in each.lines:
            # An element's namespace would push the rest off the screen.
            term = line.term.rpartition("}")[2]
            name = " ".join(line.name.split()) + (f" [{term}]" if term else "")
            beside, below = (line.details, []) if each.section in ("term", "not served") else ([], line.details)
            say(", ".join([f"{line.records:>9,}  {line.percent:>6}  {name}", *beside]))
            for detail in below:
                say(f"{'':21}{detail}")
        if hint := _HINTS.get(each.section):
            say("", hint)


@click.command(cls=Command)
@click.argument("source", required=False)
@json_option
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV, which Excel opens.")
@click.option("--html", "as_html", is_flag=True, help="Print one HTML page, to send to the source.")
@click.option("-o", "--output", "path", type=click.Path(path_type=Path), help="A .html, .csv or .json file to write.")
@click.option("--top", type=click.IntRange(0), default=50, show_default=True, help="Unplaced texts to list; 0 for all.")
def report(source: str | None, as_json: bool, as_csv: bool, as_html: bool, path: Path | None, top: int) -> None:
    """Show how well a source, or all of them, describe their records.

    How often each term is filled, the problems with examples, and the disciplines that could not be placed.
    Nothing of a withheld record is shown or counted.

    \b
    Examples:
      oaihub report
      oaihub report north -o north.html
      oaihub report north --csv --top 0 > north.csv
    """
    from oaipmh.operations import quality
    from oaipmh.operations.whole_file import whole_file

    writers = {"json": quality.as_json, "csv": quality.as_csv, "html": quality.as_html}
    chosen = [name for name, asked in zip(writers, (as_json, as_csv, as_html), strict=True) if asked]
    if path and not chosen:
        chosen = [name for name in writers if path.suffix.lower() in (f".{name}", f".{name[:3]}")]
    if len(chosen) > 1 or (path and not chosen):
        raise click.UsageError("Choose one of --json, --csv and --html, or name a file with such an ending.")
    made = quality.quality_report(open_store(), source, top or None)
    if not chosen:
        _show(made)
    elif path is None or str(path) == "-":
        click.echo(writers[chosen[0]](made), nl=False)
    else:
        with whole_file(path) as stream:
            stream.write(writers[chosen[0]](made))
        note(f"Wrote {path}")


COMMANDS = (report,)
