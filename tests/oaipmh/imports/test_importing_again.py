"""A later import mends rejected rows, and finishes one that was interrupted."""

import json

import pytest

from oaipmh.imports import batch, importer
from oaipmh.sources.status import status_of

HEADINGS = "序号,题名,作者,学科专业\n"
GOOD = "1,矩阵论,陈静,基础数学\n"
FAULTY_AND_MENDED = [
    ("2,Graphs, knots and groups,Ann Roe,基础数学\n", '7,"Graphs, knots and groups",Ann Roe,基础数学\n'),
    ("2,????,Li Ming,????\n", "7,代数曲线,Li Ming,基础数学\n"),
    ("2,代数曲线的\n模空间,李明,基础数学\n", '7,"代数曲线的\n模空间",李明,基础数学\n'),
]
FAULTY_AND_UNRELATED = [
    ("2,,,应用化学\n", "7,催化剂的制备,李明,应用化学\n"),
    ("2,????,??,????\n", "7,代数曲线,李明,基础数学\n"),
    ("2,????,Li Ming,????\n", "7,催化剂的制备,Li Ming,应用化学\n"),
    ("2,Graphs, groups,,基础数学\n", "7,Graphs and groups in coding,Ann Roe,基础数学\n"),
    ("2,Graphs, groups,,基础数学\n", '7,"Graphs, groups",Ann Roe,基础数学\n'),
]


@pytest.fixture
def rejected(oaihub):
    return lambda: len(json.loads(oaihub("source", "rejected", "school", "--json").stdout))


@pytest.mark.parametrize(("faulty", "mended"), FAULTY_AND_MENDED)
def test_a_row_stays_rejected_until_a_file_has_it_mended(load, rejected, faulty, mended):
    for sheet in (GOOD + faulty, GOOD + faulty, "1,图像识别研究,张伟,计算机应用技术\n"):
        load(HEADINGS + sheet)
        assert rejected() == 1
    load(HEADINGS + mended, "--dry-run")
    assert rejected() == 1
    load(HEADINGS + mended)
    assert rejected() == 0


@pytest.mark.parametrize(("faulty", "unrelated"), FAULTY_AND_UNRELATED)
def test_a_row_stays_rejected_if_a_later_row_only_has_its_words(load, rejected, faulty, unrelated):
    load(HEADINGS + GOOD + faulty)
    load(HEADINGS + unrelated)
    assert rejected() == 1


def test_a_row_without_a_title_is_known_again_by_its_student_number(load, rejected):
    headings = "题名,作者,学号,答辩日期\n"
    load(f"{headings}矩阵论,陈静,7,2019\n????,??,2020,2019\n")
    load(f"{headings}代数曲线,李明,2019,2020\n")
    assert rejected() == 1
    load(f"{headings}图像识别,张伟,2020,2019\n")
    assert rejected() == 0


def test_a_row_without_a_title_is_known_again_by_its_abstract(load, rejected):
    headings, abstract = "题名,作者,学科专业,摘要\n", "本文研究了负载型催化剂的制备方法及其在加氢反应中的活性。" * 2
    load(f"{headings}矩阵论,陈静,基础数学,\n,,应用化学,{abstract}\n")
    assert rejected() == 1
    load(f"{headings}催化剂的制备,李明,应用化学,{abstract}\n")
    assert rejected() == 0


def test_two_files_that_each_repeat_a_part_of_an_import_do_not_clear_its_rejected_row(load, rejected):
    second = "2,图像识别研究,张伟,计算机应用技术\n"
    load(HEADINGS + GOOD + second + "3,Graphs, nots,A. Row,数学\n")
    for part in (GOOD, second + "3,水稻育种,刘洋,作物学\n"):
        load(HEADINGS + part)
        assert rejected() == 1


@pytest.mark.parametrize(("rest", "options"), [(GOOD, ()), ("", ("--replace",))])
def test_a_new_version_of_the_whole_file_clears_a_row_that_was_rewritten(load, rejected, rest, options):
    load(HEADINGS + GOOD + "2,Graphs, nots,A. Row,数学\n")
    load(HEADINGS + rest + "2,Graphs and knots,Ann Roe,基础数学\n", *options)
    assert rejected() == 0


def test_an_interrupted_import_says_what_it_stored_and_the_same_import_finishes_it(store, file, monkeypatch):
    def run(path, columns, on_page=None):
        request = importer.ImportRequest("school", [path], columns=columns)
        with importer.read_files(request, store.settings, store) as read:
            return importer.import_batch(store, request, read, on_page)

    def interrupt(run, total):
        raise KeyboardInterrupt

    monkeypatch.setattr(batch, "PAGE_SIZE", 2)
    run(file("题名,作者,DSXM\n矩阵论,陈静,王芳\n"), {})
    titles = ("代数曲线的模空间", "图像识别研究", "催化剂的制备", "唐代墓志考", "水稻育种")
    sheet = file("题名,作者,DSXM\n" + "".join(f"{title},李明,刘洋\n" for title in titles))
    with pytest.raises(KeyboardInterrupt):
        run(sheet, {"DSXM": "advisor"}, interrupt)
    (status,) = status_of(store)
    assert status.served == 3
    assert "after 2 of its records" in status.runs[0].problems[0].message
    assert "Import the same files again" in status.runs[0].problems[0].message

    assert run(sheet, {"DSXM": "advisor"}).added == 3
    (status,) = status_of(store)
    assert (status.served, status.state, status.reprocess_due) == (6, "complete", False)
