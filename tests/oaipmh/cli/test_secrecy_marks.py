"""Which records a harvest or an import withholds for their marks, and what it leaves out of those that it serves."""

import json
import re
from xml.sax.saxutils import escape

import pytest

from tests.metadata_formats.secrecy.test_results import wordings
from tests.support.repository import OAI, dc, on, replacing
from tests.support.sheets import TABLE, lines_of, save, values

MODS = '<mods xmlns="http://www.loc.gov/mods/v3"><titleInfo><title>{}</title></titleInfo>{}</mods>'
MARKED_ABOUTS = [
    "<密级 xmlns=''>机密</密级>",
    "<admin xmlns='urn:x'><field name='密级'>乙</field></admin>",
    "<rights xmlns='urn:x'><statement>本论文涉密，保密期内不提供服务</statement></rights>",
    "<note xmlns='urn:x'>暂缓公开</note>",
    "机密★10年",
    dc(title="某研究", rights="内部"),
    dc(title="某研究", description="不公开"),
]
PUBLIC_ABOUTS = [
    "<密级 xmlns=''>公开</密级>",
    "<rights xmlns='urn:x'>Metadata may be used without restrictions</rights>",
    dc(title="秘密", subject="保密", description="本文研究了国家秘密的密级：绝密、机密、秘密。", rights="公开"),
    dc(),
]


def response(*records):
    """Build a saved response. Each record is given as its metadata and the markup that follows it."""
    items = "".join(
        f"<record><header><identifier>oai:test:{number}</identifier><datestamp>2020-01-01</datestamp>"
        f"{''.join(f'<setSpec>{spec}</setSpec>' for spec in sets)}</header>"
        f"<metadata>{metadata}</metadata>{after}</record>"
        for number, (metadata, after, *sets) in enumerate(records)
    )
    return f'<OAI-PMH xmlns="{OAI}"><ListRecords>{items}</ListRecords></OAI-PMH>'


@pytest.fixture
def load(oaihub, tmp_path):
    def run(content, *options, name="saved.xml", status=0):
        return oaihub("import", save(tmp_path / name, content), "--source", "north", *options, status=status)

    return run


@pytest.fixture
def served(oaihub):
    """The served records, by the source's identifier."""

    def run():
        lines = lines_of(oaihub("export", "--to", "jsonl"))
        return {line["source_identifier"]: line for line in lines if not line["deleted"]}

    return run


def titles(served):
    return sorted(values(line, "title")[0] for line in served().values())


def test_the_shared_wordings_are_withheld_and_served(shared, load, served):
    rows = wordings(shared / "cases/secrecy.tsv")
    records = (
        dc(**{"title": f"研究{n}", "creator": f"作者{n}", term: value}) for n, (_, term, value) in enumerate(rows)
    )
    load(response(*((record, "") for record in records)))
    shown = served()
    leaked = [row for n, row in enumerate(rows) if row[0] == "withheld" and f"oai:test:{n}" in shown]
    public = [f"oai:test:{n}" in shown for n, row in enumerate(rows) if row[0] == "served"]
    assert leaked == []
    assert sum(public) >= 0.95 * len(public) > 0


@pytest.mark.slow
def test_no_record_of_the_real_files_is_withheld(shared, oaihub):
    paths = [path for path in (shared / "real/files").iterdir() if path.suffix != ".json"]
    assert len(paths) > 5
    for path in paths:
        result = oaihub("convert", path, "--to", "jsonl")
        assert result.stdout
        assert not re.search("classified|doubtful|withh", result.stderr), path


@pytest.mark.parametrize("encoding", ["utf-8", "gb18030", "big5"])
def test_a_remark_in_a_sheet_withholds_in_any_encoding(load, served, encoding):
    notes = ["不公開", "暫緩公開", "經學校核定，本論文為機密級", "全文不公開", "不涉密", "優秀論文"]
    rows = "".join(f"臺灣經濟之研究{n},王{'甲乙丙丁戊己'[n]},{note}\n" for n, note in enumerate(notes))
    load(f"題名,作者,備註\n{rows}".encode(encoding), name="theses.csv")
    assert [title[-1] for title in titles(served)] == ["3", "4", "5"]


def test_a_released_record_is_served_with_its_note_as_sent(oaihub, load, served):
    load(response((dc(title="甲", rights="暂缓公开"), ""), (dc(title="乙", rights="密级：机密；暂缓公开"), "")))
    assert served() == {}
    oaihub("release", "--source", "north", "--wording", "暂缓公开")
    [line] = served().values()
    assert values(line, "title", "rights", "securityClassification") == ["甲", "暂缓公开"]


@pytest.mark.parametrize("place", ['from = "description"', 'column = "备注"'])
@pytest.mark.parametrize("effect", ["drop = true", 'to = "subject"'])
def test_a_rule_cannot_remove_a_doubt(load, served, tmp_path, place, effect):
    rules = save(tmp_path / "rules.toml", f"[[rule]]\n{place}\n{effect}\n")
    load("题名,作者,备注\n甲,张三,不公开\n乙,李四,优秀\n", "--rules", rules, name="theses.csv")
    assert titles(served) == ["乙"]


def test_a_caption_that_says_not_public_is_a_doubt(oaihub, load, served):
    load("不公开学位论文清单,,\n题名,作者,导师\n甲,张三,李四\n", name="theses.csv")
    assert served() == {}
    oaihub("release", "--source", "north", "--wording", "不公开学位论文清单")
    assert titles(served) == ["甲"]


def test_marks_in_the_about_of_a_saved_response_withhold(load, served):
    abouts = [*PUBLIC_ABOUTS, *MARKED_ABOUTS]
    load(response(*((MODS.format(f"研究{n}", ""), f"<about>{about}</about>") for n, about in enumerate(abouts))))
    assert titles(served) == [f"研究{n}" for n in range(len(PUBLIC_ABOUTS))]
    assert all(len(line["statements"]) == 1 and not line["problems"] for line in served().values())


def test_marks_in_the_about_of_a_harvested_record_withhold(oaihub, repository, served):
    repository.records.clear()
    for number, about in enumerate([*PUBLIC_ABOUTS, *MARKED_ABOUTS]):
        repository.put(f"oai:test:{number}", record := dc(title=f"研究{number}"))
        end = f"{record}</metadata>"
        repository.faults.append(on(replacing(end.encode(), f"{end}<about>{about}</about>".encode())))
    oaihub("source", "add", "north", repository.url)
    oaihub("harvest", "north")
    assert titles(served) == [f"研究{n}" for n in range(len(PUBLIC_ABOUTS))]


def test_the_name_of_a_set_or_of_its_ancestor_withholds(oaihub, repository, served):
    repository.records.clear()
    names = {"a": "涉密学位论文", "a:1": "数学学院", "b": "不公开论文", "c": "非涉密学位论文", "d": "保密学院"}
    repository.sets.update(names | {"e": "保密科学技术"})
    for number, sets in enumerate([["a"], ["a:1"], ["c", "b"], ["etd:confidential"], ["c"], ["d"], ["e"]]):
        repository.put(f"oai:test:{number}", dc(title=f"研究{number}"), sets)
    oaihub("source", "add", "north", repository.url)
    oaihub("harvest", "north")
    assert titles(served) == ["研究4", "研究5", "研究6"]
    oaihub("reprocess")
    assert titles(served) == ["研究4", "研究5", "研究6"]


def test_the_spec_of_a_set_in_a_saved_response_withholds(load, served):
    load(response((dc(title="甲"), "", "涉密学位论文:2019"), (dc(title="乙"), "", "非涉密学位论文")))
    assert titles(served) == ["乙"]


def test_an_empty_secrecy_field_of_dspace_withholds_nothing(load, served):
    dim = (
        '<dim xmlns="http://www.dspace.org/xmlns/dspace/dim"><field mdschema="dc" element="title">{}</field>'
        '<field mdschema="dc" element="description" qualifier="security" lang="zh_CN">{}</field></dim>'
    )
    load(response((dim.format("甲", ""), ""), (dim.format("乙", "机密"), "")))
    assert titles(served) == ["甲"]


def test_a_mark_between_the_fields_of_a_record_withholds(load, served):
    load(response((dc(title="甲").replace("</dc:title>", "</dc:title>机密"), ""), (dc(title="乙"), "")))
    assert titles(served) == ["乙"]


@pytest.mark.parametrize(
    ("sent", "kept"),
    [
        ("Granted by Jo Doe (jo.doe@example.edu) on 2010-11-23", "Granted by Jo Doe on 2010-11-23"),
        ("Jo Doe <jo@example.edu>, 2010", "Jo Doe, 2010"),
        ("版权所有，联系邮箱：zhang_san＠mail.example.edu.cn，转载须注明", "版权所有，转载须注明"),
        ("如需全文请联系12345@example.com获取", "如需全文请联系获取"),
        ('Ask <a href="mailto:jo@example.edu">the author</a>.', "Ask the author."),
        ("Write to jo&#64;example.edu or jo[at]example.org today", "Write to or today"),
        ("Fe@C.The shell of Moodle@FCT", "Fe@C.The shell of Moodle@FCT"),
    ],
)
def test_an_email_address_is_left_out_and_the_rest_is_kept(load, served, sent, kept):
    unknown = f"<x:contact xmlns:x='urn:x'>{escape(sent)}</x:contact></oai_dc:dc>"
    record = dc(title="甲", rights=sent, description=sent, contributor="jo@example.edu").replace(
        "</oai_dc:dc>", unknown
    )
    load(response((record, "")))
    [line] = served().values()
    assert values(line, "description", "contributor", "rights") == [kept, kept]
    assert "example." not in json.dumps(line)


@pytest.mark.parametrize(
    ("sent", "kept"),
    [
        ("学号：2016001", []),
        ("延期毕业；學號 B04901123。", ["延期毕业；學號 ***。"]),
        ("Submitted late (Student ID: 20160017)", ["Submitted late (Student ID: ***)"]),
        ("作者（11010519491231002X）已授权，订单 110105194912310021", ["作者（***）已授权，订单 110105194912310021"]),
        ("按学号排序的 2016 级名单", ["按学号排序的 2016 级名单"]),
    ],
)
def test_a_personal_number_in_a_note_is_left_out(load, served, sent, kept):
    load(response((dc(title="甲", description=sent), "")))
    [line] = served().values()
    assert values(line, "description") == kept


def test_the_real_theses_that_give_an_address_are_served_without_it(shared, oaihub):
    address = re.compile(r"\w@[\w.]*ualberta\.ca")
    path = shared / "real/oai/era.library.ualberta.ca/fcrepo4-ListRecords-oai_dc-01.xml.gz"
    written = oaihub("convert", path, "--to", "jsonl").stdout
    assert written.count("License granted by") >= 13
    assert not address.search(written)


@pytest.mark.parametrize(
    "nested", ["[" * 5000 + "]" * 5000, "{a=" * 5000 + "1" + "}" * 5000, "{" + "a." * 5000 + "a=1}"], ids=range(3)
)
def test_a_rules_file_that_is_nested_too_deeply_is_refused_by_name(load, tmp_path, nested):
    rules = save(tmp_path / "rules.toml", f"rule = {nested}")
    assert "nested too deeply" in load(TABLE, "--rules", rules, name="theses.csv", status=2).stderr
