import json
from datetime import date

import pybtex.database
import pytest
import rispy

from metadata_formats.tabular.latex import plain_text
from metadata_formats.writers.citations import CITATION_FORMATS, styles, write_citations
from metadata_formats.writers.citations.work import work_of
from tests.metadata_formats.examples import record, thesis

TODAY = date(2026, 3, 1)
ADDRESS = "https://repository.example.edu/handle/1/2"
SPECIALS = r"A {b} c} 50% & $5 #1 a_b x^2 ~y \input a--b ``q'' |"
CHINESE = {"title": "图像识别研究", "creator": "张伟", "grantor": "北方大学", "degreeLevel": "硕士", "date": "2020"}
WESTERN = {"title": "Knots.", "creator": "Doe, Jane Ann", "grantor": "Example University", "degreeTitle": "Ph.D."}


def written(name, *records):
    return b"".join(write_citations(name, ((None, each) for each in records))).decode()


def references(cited):
    work = work_of(cited)
    return str(styles.gbt7714(work, TODAY)), str(styles.apa(work))


@pytest.mark.parametrize(
    ("name", "gbt", "apa"),
    [
        ("Doe, Jane Ann", "DOE J A", "Doe, J. A."),
        ("Jane A. Doe", "DOE J A", "Doe, J. A."),
        ("H.W.H. Welters", "WELTERS H W H", "Welters, H. W. H."),
        ("Doe J A", "DOE J A", "Doe, J. A."),
        ("DUPONT Jean-Paul", "DUPONT J P", "Dupont, J.-P."),
        ("Jean DUPONT", "DUPONT J", "Dupont, J."),
        ("Reed, D. Todd, Jr.", "REED D T, Jr", "Reed, D. T., Jr."),
        ("Doe, Joseph,Jr.", "DOE J, Jr", "Doe, J., Jr."),
        ("Moon, Daniel K. (Daniel Kyeongtaek), 1978-", "MOON D K", "Moon, D. K."),
        ("Nicola De Zanche", "DE ZANCHE N", "De Zanche, N."),
        ("Araújo, Valente de", "ARAÚJO V", "Araújo, V. de."),
        ("Zhang Wei", "ZHANG Wei", "Zhang, W."),
        ("Wei Zhang", "ZHANG Wei", "Zhang, W."),
        ("LI Jiangning", "LI Jiangning", "Li, J."),
        ("Weixing Chen", "CHEN Weixing", "Chen, W."),
        ("Chen, Peter", "CHEN P", "Chen, P."),
        ("欧阳明", "欧阳明", "欧阳明."),
        ("Suharto", "SUHARTO", "Suharto."),
        ("Example Research Institute", "Example Research Institute", "Example Research Institute."),
    ],
)
def test_a_name_is_cited_by_its_surname(name, gbt, apa):
    first, second = references(thesis(title="Knots", creator=name, date="2020"))
    assert (first.partition(". Knots")[0], second.partition(" (2020)")[0]) == (gbt, apa)


def test_a_chinese_thesis_is_cited_in_chinese():
    assert references(thesis(**CHINESE, identifier=ADDRESS)) == (
        f"张伟. 图像识别研究[D/OL]. 北方大学, 2020[2026-03-01]. {ADDRESS}.",
        f"张伟. (2020). 图像识别研究 [硕士学位论文, 北方大学]. {ADDRESS}",
    )
    assert references(thesis(**CHINESE))[0] == "张伟. 图像识别研究[D]. [出版地不详]: 北方大学, 2020."


def test_a_missing_or_estimated_year_is_cited_as_such():
    assert references(thesis(**WESTERN)) == (
        "DOE J A. Knots[D]. [S.l.]: Example University, [n.d.].",
        "Doe, J. A. (n.d.). Knots [Doctoral dissertation, Example University].",
    )
    gbt, apa = references(thesis(**WESTERN, date="2011-02-16T11:25:11Z"))
    assert gbt.endswith("Example University, [2011].")
    assert "(ca. 2011)" in apa


def test_each_style_shortens_a_list_of_authors_by_its_own_rule():
    names = [f"{letter}x, Ann" for letter in "ABCDEFGHIJKLMNOPQRSTU"]
    article = {"title": "Knots", "type": "Article", "source": "Topology", "date": "2020"}
    assert references(record(**article, creator=names[:2])) == (
        "AX A, BX A. Knots[J]. Topology, 2020.",
        "Ax, A., & Bx, A. (2020). Knots. Topology.",
    )
    gbt, apa = references(record(**article, creator=names))
    assert gbt.startswith("AX A, BX A, CX A, et al. Knots")
    assert "Sx, A., . . . Ux, A. (2020)" in apa
    chinese = record(**article, creator=["张伟", "李娜", "王芳", "刘洋"])
    assert references(chinese)[0].startswith("张伟, 李娜, 王芳, 等. ")


def test_bibtex_escapes_its_specials_and_gives_equal_records_different_keys():
    cited = thesis(title=SPECIALS, creator="Department of Arts and Crafts", identifier="https://a.example/a_b%20}")
    first, second = pybtex.database.parse_string(written("bibtex", cited, cited), "bibtex").entries.values()
    assert first.key != second.key
    assert plain_text(first.fields["title"]) == cited.values("title")[0] == SPECIALS
    assert len(first.persons["author"]) == 1


def test_a_line_break_cannot_start_a_field_of_ris():
    text = written("ris", thesis(**CHINESE, abstract="One.\nER  - \nTY  - JOUR\nAU  - Mallory\u2028TI  - Two."))
    (entry,) = rispy.loads(text)
    assert (entry["authors"], entry["title"]) == (["张伟"], "图像识别研究")
    assert entry["abstract"].endswith("Two.")


def test_csl_json_has_names_and_dates_in_parts():
    (item,) = json.loads(written("csl-json", thesis(**WESTERN, date="2020-05-12", identifier="doi:10.1234/a")))
    assert item["author"] == [{"family": "Doe", "given": "Jane Ann"}]
    assert (item["issued"], item["DOI"]) == ({"date-parts": [[2020, 5, 12]]}, "10.1234/a")
    assert json.loads(written("csl-json")) == []


@pytest.mark.parametrize("name", CITATION_FORMATS)
def test_a_file_is_written_as_its_records_come(name):
    def records():
        yield "1", thesis(**CHINESE)
        raise AssertionError("the writer read ahead")

    assert any("图像识别研究" in chunk.decode() for chunk in write_citations(name, records()))
