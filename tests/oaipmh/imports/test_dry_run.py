"""A dry run gives the counts and the notices of the import, for random files onto empty and filled stores."""

import random

import msgspec
import pytest

from oaipmh.imports.dry_run import preview
from oaipmh.imports.importer import ImportRequest, import_batch, read_files
from tests.support.repository import dc

TOPICS = (
    "黎曼流形上的热核估计",
    "高温合金的蠕变行为",
    "江南古桥的测绘与保护",
    "量子点的发光机理",
    "水稻根系的氮素吸收",
    "宋代市舶制度考",
)
AUTHORS = ("张明远", "赵六", "简宁", "吴九如", "欧阳平", "陈思齐")
RULES = (
    '[[rule]]\nto = "grantor"\ndefault = "示例大学"',
    '[[rule]]\nfrom = "description"\nmatch = "修订"\nto = "securityClassification"\nvalue = "秘密"',
)
STEPS = 8


def thesis(rng):
    number = rng.randrange(len(TOPICS))
    return {
        "number": f"20163101{number:02}" if rng.random() < 0.9 else "2016310100",
        "title": TOPICS[number] + rng.choice(("", "", "", "研究")),
        "author": AUTHORS[number],
        "level": rng.choices(("", "公开", "机密", "暂缓公开"), (10, 4, 2, 1))[0],
        "note": rng.choice(("", "", "修订")),
    }


def theses(rng):
    works = [thesis(rng) for _ in range(rng.randint(1, 6))]
    return works + rng.choices(works, k=rng.randrange(2))


def sheet(rng):
    headings = {"number": "学号", "title": "题名", "author": "作者", "level": "密级", "note": "备注"}
    columns = [name for name in headings if name in ("title", "author") or rng.random() < 0.7]
    lines = [",".join([*(headings[name] for name in columns), "学位"])]
    for work in theses(rng):
        surplus = ",多,出" if rng.random() < 0.1 else ""
        lines.append(",".join([*(work[name] for name in columns), "硕士"]) + surplus)
    return "\n".join(lines)


def metadata(rng, work):
    rights = {"rights": f"密级：{work['level']}"} if work["level"] else {}
    if rng.random() < 0.1:
        return f'<x xmlns="urn:x"><rights>{work["level"]}</rights></x>'
    return dc(title=work["title"], creator=work["author"], type="硕士学位论文", description=work["note"], **rights)


def bare_records(rng):
    return f"<records>{dc(title='序言')}{''.join(metadata(rng, work) for work in theses(rng))}</records>"


def response(rng):
    records = []
    for work in theses(rng):
        name = rng.choices((f"oai:x:{work['number']}", "", "x" * 900), (18, 1, 1))[0]
        header = f"<identifier>{name}</identifier><datestamp>2020-01-0{rng.randint(1, 3)}</datestamp>"
        if rng.random() < 0.15:
            records.append(f'<record><header status="deleted">{header}</header></record>')
        else:
            damage = " & " if rng.random() < 0.1 else ""
            records.append(
                f"<record><header>{header}</header><metadata>{damage}{metadata(rng, work)}</metadata></record>"
            )
    return (
        f'<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/"><ListRecords>{"".join(records)}</ListRecords></OAI-PMH>'
    )


def outcome(run):
    return msgspec.structs.replace(run, id=0, started_at=0, finished_at=None)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_a_dry_run_gives_the_counts_and_notices_of_the_import(store, tmp_path, monkeypatch, seed):
    monkeypatch.setattr("oaipmh.imports.batch.PAGE_SIZE", page_size := (2, 1, 2, 1000)[seed % 4])
    monkeypatch.setattr("oaipmh.ingest.reprocess.PAGE_SIZE", page_size)
    rng = random.Random(seed)
    store.settings.harvest = store.settings.harvest.model_copy(update={"brake_count": rng.choice((1, 100))})
    for step in range(STEPS):
        paths = [tmp_path / f"{step}-{number}" for number in range(rng.choice((1, 1, 2)))]
        for path in paths:
            path.write_text(rng.choice((sheet, sheet, bare_records, response))(rng), encoding="utf-8")
        rules = rng.choice(RULES) if rng.random() < 0.2 else None
        request = ImportRequest(rng.choice(("school", "school", "archive")), paths, rules, replace=rng.random() < 0.3)
        with read_files(request, store.settings, store) as batch:
            shown = preview(store if step or seed % 2 else None, request, batch)
            run = import_batch(store, request, batch)
        assert outcome(shown.run) == outcome(run), f"step {step}"
        assert (len(shown.to_add), len(shown.to_change)) == (run.added, run.updated)


def test_it_does_so_when_a_classified_row_withholds_a_record_that_a_later_page_updates(store, tmp_path, monkeypatch):
    monkeypatch.setattr("oaipmh.imports.batch.PAGE_SIZE", 1)
    records = [
        f"<record><header><identifier>{name}</identifier></header><metadata>{{}}</metadata></record>" for name in "ab"
    ]
    work = {"title": TOPICS[0], "creator": AUTHORS[0], "type": "硕士学位论文"}
    first = records[0].format(dc(**work))
    later = records[0].format(dc(**work, description="修订")) + records[1].format(dc(**work, rights="密级：机密"))
    for content in (first, later):
        (path := tmp_path / "records.xml").write_text(f"<records>{content}</records>", encoding="utf-8")
        with read_files(request := ImportRequest("school", [path]), store.settings, store) as batch:
            shown, run = preview(store, request, batch), import_batch(store, request, batch)
    assert outcome(shown.run) == outcome(run)
    assert (run.withheld, [problem.kind for problem in run.problems]) == (2, ["copy", "copy"])


@pytest.mark.usefixtures("database")
def test_it_names_a_record_that_one_page_adds_and_a_later_page_withholds(store, tmp_path, monkeypatch):
    """Record a is classified, c is its copy, and b is a copy of c alone."""
    monkeypatch.setattr("oaipmh.imports.batch.PAGE_SIZE", 1)
    doi, thesis_type = "https://doi.org/10.1234/5", "硕士学位论文"
    works = {
        "a": dc(title=TOPICS[0], creator=AUTHORS[0], type=thesis_type, rights="密级：机密"),
        "b": dc(title=TOPICS[1], creator=AUTHORS[0], type=thesis_type, identifier=doi),
        "c": dc(title=[TOPICS[0], TOPICS[1]], creator=AUTHORS[0], type=thesis_type, identifier=doi),
    }
    records = "".join(
        f"<record><header><identifier>{name}</identifier></header><metadata>{work}</metadata></record>"
        for name, work in works.items()
    )
    (path := tmp_path / "records.xml").write_text(f"<records>{records}</records>", encoding="utf-8")
    with read_files(request := ImportRequest("school", [path]), store.settings, store) as batch:
        shown, run = preview(store, request, batch), import_batch(store, request, batch)
    assert outcome(shown.run) == outcome(run)
    assert [(problem.kind, problem.identifier) for problem in run.problems] == [
        ("copy", "c"),
        ("copy", "oai:oaihub.local:school/b"),
    ]
    assert [change.title for change in shown.to_add] == [None, None, None]
