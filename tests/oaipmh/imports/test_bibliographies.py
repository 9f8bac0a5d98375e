"""BibTeX and GB/T 7714 reference lists. All entries are made up."""

import json

import pytest

from tests.support.sheets import values

ENTRY = "@phdthesis{key, title = {Tides}, school = {Example University}, %s}"


def stated(line, *terms):
    return ["; ".join(values(line, term)) for term in terms]


def test_bibtex_with_accents_strings_and_comments(converted):
    [line] = converted(
        r"""% Saved on Monday
        @string{uni = "Universit{\"a}t"}
        @STRING(north = uni # { Nord})
        %@article{old, title = {Commented out}}
        @PhdThesis{a,
          Author = {M{\"u}ller, J{\"o}rg and Fran\c{c}ois Roy and King, Jr., Mart{\'\i}n and others},
          title = "{CO$_2$} \& $\alpha$ decay: 50% of \emph{R&D} at $5 and $10",
          school = north, % moved, in 2010
          year = 2019, month = jun, keywords = {sea}, keywords = {moon},
          url = {https://example.org/~a/b\_c%20d}, file = {/home/me/The Secret Garden.pdf},
        }"""
    )
    assert stated(line, "title", "creator", "grantor", "date", "subject", "identifier") == [
        "CO₂ & α decay: 50% of R&D at $5 and $10",
        "Müller, Jörg; François Roy; King, Martín, Jr.",
        *("Universität Nord", "2019-06", "sea; moon", "https://example.org/~a/b_c%20d"),
    ]
    assert "/home/me" not in json.dumps(line)


@pytest.mark.parametrize(
    ("start", "sets"),
    [
        ("@phdthesis{a,", "level:doctoral type:thesis"),
        ("@mastersthesis{", "level:master type:thesis"),
        ("@mastersthesis{a, type = {Thesis},", "level:master type:thesis"),
        ("@mastersthesis{a, type = {Bachelor's thesis},", "level:bachelor type:thesis"),
        ("@thesis{a, type = {Diploma Thesis},", "level:master type:thesis"),
        ("@phdthesis{a, type = {Seminar paper},", "type:thesis"),
        ("@thesis{a, type = {mathesis},", "level:master type:thesis"),
        ("@thesis{a, type = {{Ph.D.}},", "level:doctoral type:thesis"),
        ("@thesis{a,", "type:thesis"),
        ("@techreport{a,", ""),
    ],
)
def test_the_type_field_overrules_the_entrys_type(converted, start, sets):
    [line] = converted(start + " title = {Tides}, institution = {Example University}}")
    assert " ".join(sorted(s for s in line["sets"] if s.startswith(("level:", "type:thesis")))) == sets


@pytest.mark.parametrize(
    "damage", ["note = {a} year = 2019", "year = 2019 note = {a}", "note = {open", "so year = 2019"]
)
def test_a_damaged_entry_is_rejected_and_the_next_is_read(load, damage):
    [run] = json.loads(load(f"{ENTRY % damage}\n{ENTRY % ''}").stdout)
    assert (run["added"], run["rejected"]) == (1, 1)


def test_strings_that_double_each_other_are_refused(load):
    strings = "".join(f"@string{{s{n + 1} = s{n} # s{n}}}\n" for n in range(40))
    assert "expands" in load(f"@string{{s0 = {{{'x' * 1000}}}}}\n{strings}{ENTRY % 'note = s40'}", status=1).stderr


@pytest.mark.parametrize(
    "content",
    [
        ENTRY % "note = {Confidential}",
        ENTRY % "annote = {机密}",
        ENTRY % "owner = {机密}",
        '@preamble{"密级：机密"}\n' + ENTRY % "",
        "[1] 江澄. 潮汐[D](机密). 青岛: 示例大学, 2010.",
        "[1] 江澄. 潮汐[D]. 示例大学, 2010.[JIANG C. Tides[D]. Example University, 2010. Confidential]",
        ENTRY % "密级 = {秘密}",
        ENTRY % "" + "\n% 密级：机密",
        "@comment{涉密论文}\n" + ENTRY % "",
        "[1] 江澄. 潮汐[D]. 示例大学, 2010.（机密）",
        "涉密论文清单\n[1] 江澄. 潮汐[D]. 示例大学, 2010.",
        "[1] 江澄. 潮汐[D]. 示例大学, 2010.\n注：以上论文均为机密",
    ],
)
def test_a_secrecy_mark_withholds(load, content):
    [run] = json.loads(load(content).stdout)
    assert (run["added"], run["withheld"]) == (1, 1)


@pytest.mark.parametrize(
    ("reference", "expected"),
    [
        ("［1］江澄．潮汐：理论，方法［D］．青岛：示例大学，2022：12-15．", "潮汐：理论，方法|江澄|示例大学|2022|"),
        ("参考文献\n1. 江澄. 很长的题\n名[D]. 青岛: 示例大学,\n2017.", "很长的题名|江澄|示例大学|2017|"),
        ("江澄, 2011. 潮汐[D]. 青岛: 示例大学.", "潮汐|江澄|示例大学|2011|"),
        ("[1] 江澄. 潮汐: [硕士学位论文]. 青岛: 示例大学, 2003", "潮汐|江澄|示例大学|2003|硕士"),
        ("[1] 江澄. 潮汐[D]. 示例大学博士学位论文, 2003.", "潮汐|江澄|示例大学|2003|博士"),
        ("[1]江澄.3D潮汐[D].示例大学,2021.DOI:10.1234/d.2019.1.", "3D潮汐|江澄|示例大学|2021|"),
        ("[1] 江澄,白芷,等. Web 2.0 与潮汐[J]. 示例学报,2019,12(3):45-50.", "Web 2.0 与潮汐|江澄; 白芷||2019|"),
        (
            "[1] Roy, Luc. A tide[D/OL]. Brest: Example University, 1965[2020-01-02]. https://example.org/1.",
            "A tide|Roy, Luc|Example University|1965|",
        ),
        ("[1] 江澄.潮汐[D].示例大学,2015.[JIANG C. Tides[D]. Example University,2015.]", "潮汐|江澄|示例大学|2015|"),
    ],
)
def test_a_reference(converted, reference, expected):
    [line] = converted(reference)
    date = values(line, "date") or values(line, "granted")
    assert "|".join([*stated(line, "title", "creator", "grantor"), *date, *stated(line, "degreeLevel")]) == expected


@pytest.mark.parametrize("form", [" {}", "({})", "\n{}"])
def test_a_translation_follows_its_reference(converted, form):
    translation = "Jiang Cheng. Tides[D]. Qingdao: Example University, 2015(in Chinese)."
    [line] = converted("[1] 江澄. 潮汐[D]. 青岛：示例大学，2015." + form.format(translation))
    assert stated(line, "title", "alternative", "grantor", "date") == ["潮汐", "Tides", "示例大学", "2015"]


def test_a_reference_of_another_year_is_no_translation(converted):
    lines = converted("[1] 江澄. 潮汐[D]. 示例大学, 2015.\nRoy L. Coasts[D]. Example University, 2011.")
    assert [values(line, "title") for line in lines] == [["潮汐"], ["Coasts"]]


def test_a_reference_without_a_type_is_rejected(load):
    [run] = json.loads(load("[1] 江澄. 潮汐. 示例大学, 2010.\n[2] 白芷. 海岸[D]. 示例大学, 2011.").stdout)
    assert (run["added"], run["rejected"]) == (1, 1)


@pytest.mark.parametrize("cell", ["江澄. 海岸[D]. 示例大学 2010.", '"\n@phdthesis{a, title = {Coasts}}"'])
def test_a_table_that_quotes_a_reference_is_still_a_table(converted, cell):
    [line] = converted(f"论文清单\n题名,备注\n潮汐,{cell}\n")
    assert values(line, "title") == ["潮汐"]


@pytest.mark.parametrize(("pdf", "links"), [("https://example.org/1.pdf", 1), ("/home/me/1.pdf", 0)])
def test_a_pdf_is_a_link_only_if_it_is_on_the_web(converted, pdf, links):
    [line] = converted(ENTRY % f"PDF = {{{pdf}}}")
    assert values(line, "identifier") == [pdf] * links
