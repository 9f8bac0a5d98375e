"""What `transform` gives, and how often a record is parsed and read on its way to the store."""

import sys
from collections import Counter
from contextlib import contextmanager

import pytest

from harvester import Item, repair
from metadata_formats import readers
from metadata_formats.tabular import row_xml
from oaipmh.imports.dry_run import preview
from oaipmh.imports.importer import ImportRequest, import_batch, read_files
from oaipmh.ingest.reprocess import reprocess
from oaipmh.ingest.source_reader import SourceReader
from oaipmh.ingest.transform import CHUNK_SIZE, Failure, TransformContext, transform
from tests.support.repository import dc

ROWS = 3
CONSTANT = '[[rule]]\nto = "grantor"\ndefault = "示例大学"\n'
FROM_TERM = '[[rule]]\nfrom = "description"\nto = "advisor"\n'
FROM_COLUMN = '[[rule]]\ncolumn = "负责人"\nto = "advisor"\n'


@pytest.fixture
def counted(monkeypatch):
    """Counts the calls that parse XML, read a record and write a row as XML, in any module and thread."""

    @contextmanager
    def count():
        calls = Counter()
        watched = {
            repair.parse: "pages parsed",
            repair.parse_strict: "parsed",
            readers.read_leniently: "read",
            row_xml.row_xml: "written",
        }
        modules = [
            each for name, each in sys.modules.items() if name.startswith(("oaipmh", "harvester", "metadata_formats"))
        ]
        with monkeypatch.context() as patch:
            for function, label in watched.items():

                def counting(*arguments, function=function, label=label, **options):
                    calls[label] += 1
                    return function(*arguments, **options)

                for module in modules:
                    if vars(module).get(function.__name__) is function:
                        patch.setattr(module, function.__name__, counting)
            yield calls

    return count


def test_results_are_in_order_and_a_failure_costs_only_its_own_record():
    originals = [dc(title=f"论文 {number}").encode() for number in range(CHUNK_SIZE + 2)]
    originals[1:3] = b"<broken", b'<x xmlns="urn:x"><y>z</y></x>'
    items = [Item(None, original=original) for original in originals]
    first, broken, unknown, *rest = transform(items, TransformContext(SourceReader(), "north"))
    assert [each.record.values("title") for each in (first, *rest)] == [
        [f"论文 {n}"] for n in (0, *range(3, len(items)))
    ]
    assert (type(broken), "no format" in unknown.cause) == (Failure, True)
    assert items == [Item(None, original=original) for original in originals]


def test_an_override_of_a_discipline_decides_the_sets():
    item = Item(None, original=dc(title="甲", type="硕士学位论文", subject="专业：某某交叉方向").encode())
    sets = [
        transform([item], TransformContext(SourceReader(own_names=names)))[0].sets
        for names in ({}, {"某某交叉方向": "0701"})
    ]
    assert ["0701" in each for each in sets] == [False, True]


def test_a_harvested_record_is_parsed_once_with_its_page_and_read_once(hub, repository, counted):
    hub.harvest()
    # The first two pages are unchanged.
    repository.put("oai:test:new", dc(title="新论文"))
    with counted() as unchanged:
        hub.harvest(full=True)
    for identifier, title in repository.titles().items():
        repository.put(identifier, dc(title=title, description="修订"))
    with counted() as changed:
        assert hub.harvest(full=True).updated == 26
    with counted() as again:
        reprocess(hub.store, hub.name)
    assert (unchanged["read"], changed["read"], again["read"]) == (1, 26, 26)
    assert changed["parsed"] == unchanged["parsed"] <= changed["pages parsed"] < 10
    assert again["parsed"] == 26


@pytest.mark.parametrize(("rules", "reads"), [(None, 1), (CONSTANT + FROM_TERM, 1), (CONSTANT + FROM_COLUMN, 2)])
@pytest.mark.parametrize("step", [import_batch, preview])
def test_a_row_is_written_and_parsed_once_and_read_again_only_if_a_rule_takes_a_cell(
    store, tmp_path, counted, step, rules, reads
):
    path = tmp_path / "theses.csv"
    path.write_text("题名,作者,负责人\n" + "".join(f"论文{n},张三,李四\n" for n in range(ROWS)), encoding="utf-8")
    with read_files(only_rules := ImportRequest("sheet", [], rules), store.settings, store) as batch:
        import_batch(store, only_rules, batch)
    with counted() as calls, read_files(request := ImportRequest("sheet", [path]), store.settings, store) as batch:
        step(store, request, batch)
    assert calls == {"written": ROWS, "parsed": ROWS, "read": reads * ROWS}
