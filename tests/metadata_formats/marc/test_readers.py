import gzip

import pytest
from lxml import etree

from metadata_formats import UnreadableMetadata, crosswalk, is_record, is_thesis, is_withheld, main_date, read, sets_of
from metadata_formats.marc import flavour_of, marcxml
from tests.support.marc import UNIMARC_CODES, element, marc, normalised

MARC21, UNIMARC, CCFC = ["245 10$aKnots"], [UNIMARC_CODES, "200 1 $a纽结"], ["200 00$A纽结"]


def said(record):
    return {(statement.term, statement.value) for statement in record.statements}


def real_records(path):
    data = path.read_bytes()
    root = etree.fromstring(gzip.decompress(data) if path.suffix == ".gz" else data)
    return [crosswalk(each) for each in root.iter("*") if marcxml.is_marc(each) and is_record(each)]


@pytest.mark.parametrize(
    ("lines", "flavour"),
    [
        (MARC21, "marc21"),
        (["100 $aDoe, Jane", "520 $aNo title"], "marc21"),
        (UNIMARC, "unimarc"),
        (["200 $a纽结$ANiu jie$FZhang San", "701 $a张三$AZhang San", "101 $achi"], "unimarc"),
        (["200 $a纽结$ANiu jie", "300 $a附注"], "unimarc"),
        (["200 $aRevue", "440 $tSuite"], "unimarc"),
        (CCFC, "ccfc"),
        (["200 $a纽结", "300 $a张三", "440 $a20190000"], "ccfc"),
        (["100 $A7-5037-1744-0", "101 $A1000-0054", "200 $A纽结"], "ccfc"),
    ],
)
def test_the_fields_tell_the_flavour(lines, flavour):
    assert flavour_of(marc(*lines)) == flavour


def test_a_flavour_can_be_declared_or_forced():
    lines = ("200 $a纽结", "300 $a张三")
    assert read(element(*lines)).values("description") == ["张三"]
    assert read(element(*lines, format="CCFC")).values("creator") == ["张三"]
    assert read(element(*lines), prefix="ccfc").values("creator") == ["张三"]


@pytest.mark.parametrize("namespace", [*marcxml.NAMESPACES[:5], ""])
def test_every_namespace_is_read(namespace):
    root = etree.XML(
        f'<record xmlns="{namespace}"><datafield tag="245"><subfield code="a">Knots</subfield></datafield></record>'
    )
    assert is_record(root)
    assert read(root).values("title") == ["Knots"]


def test_an_authority_record_is_refused():
    with pytest.raises(UnreadableMetadata, match="authority or holdings"):
        read(element("100 $aDoe, Jane", leader="00000nz  a2200000n  4500"))


@pytest.mark.parametrize(
    ("base", "line", "expected"),
    [
        ([], "245 10$aKnots :$ba survey /$cJane Doe.", ("title", "Knots : a survey")),
        ([], "245 10$aKnots$ba survey of the U.S.", ("title", "Knots: a survey of the U.S.")),
        (MARC21, "100 1 $aDoe, Jane Q.,$d1980-$eauthor.", ("creator", "Doe, Jane Q.")),
        (MARC21, "700 1 $aRoe, Richard,$edegree supervisor.", ("advisor", "Roe, Richard")),
        (MARC21, "700 1 $aRoe, Richard.$4http://id.loc.gov/vocabulary/relators/ths", ("advisor", "Roe, Richard")),
        (MARC21, "700 1 $aRoe, Richard,$edegree committee member.", ("committeeMember", "Roe, Richard")),
        (MARC21, "710 2 $aExample University.$bDept. of Physics,$4dgg", ("grantor", "Example University")),
        (MARC21, "700 1 $aRoe, Richard,$4ths$edegree committee member.", ("committeeMember", "Roe, Richard")),
        (MARC21, "720 $aDoe, Jane", ("creator", "Doe, Jane")),
        ([*MARC21, "100 $aRoe, R."], "720 $aDoe, Jane", ("contributor", "Doe, Jane")),
        (MARC21, "264  1$aParis :$bExample Press,$c[2019]", ("issued", "2019")),
        (MARC21, "264  4$c©2018", ("dateCopyrighted", "2018")),
        (MARC21, "008 190601s2017    xx            000 0 fre d", ("issued", "2017")),
        (MARC21, "008 190601s2017    xx      bm    000 0 fre d", ("type", "学位论文")),
        (MARC21, "041 $aengfre", ("language", "fre")),
        (MARC21, "020 $a0306406152 (pbk.)", ("identifier", "0306406152")),
        (MARC21, "650  0$aKnot theory$xHistory.", ("subject", "Knot theory--History")),
        (MARC21, "656  7$aChemists.", ("subject", "Chemists")),
        (MARC21, "880 10$6245-01$a纽结", ("alternative", "纽结")),
        (MARC21, "980 $aTHESIS", ("type", "THESIS")),
        ([UNIMARC_CODES], "200 1 $a纽结$e综述$dKnots$zeng", ("title", "纽结：综述")),
        ([UNIMARC_CODES], "200 1 $a纽结$d= Knots$ea survey$zeng", ("alternative", "Knots: a survey")),
        ([UNIMARC_CODES], "200 1 $a\x98Les \x9cnœuds", ("title", "Les nœuds")),
        ([UNIMARC_CODES], "200 1 $a纽结$f张三著$g李四指导", ("creator", "张三")),
        ([UNIMARC_CODES], "200 1 $a纽结$f张三著$g李四指导", ("advisor", "李四")),
        ([UNIMARC_CODES, "701 $a张三"], "200 1 $a纽结$f张三著$g李四指导", ("advisor", "李四")),
        ([UNIMARC_CODES, "701 $a张三"], "200 1 $a纽结$g导师：李四", ("advisor", "李四")),
        ([UNIMARC_CODES], "200 1 $a纽结$b[博士论文]", ("degreeLevel", "博士")),
        (UNIMARC, "328 $bMémoire DEA$eExemple 3", ("degreeLevel", "硕士")),
        (UNIMARC, "700  1$aDoe$bJane$4070", ("creator", "Doe, Jane")),
        (UNIMARC, "701  1$aRoe$bRichard$4727", ("advisor", "Roe, Richard")),
        (UNIMARC, "702  0$a李四$ALi Si$4指导", ("advisor", "李四")),
        (UNIMARC, "711 02$aUniversité Exemple$4295", ("grantor", "Université Exemple")),
        (UNIMARC, "711 02$aÉcole doctorale Exemple$4996", ("organization", "École doctorale Exemple")),
        (UNIMARC, "711 02$aSociété Exemple$4982", ("contributor", "Société Exemple")),
        (UNIMARC, "461  0$12001 $a示例丛书$1701 0$a王五", ("isPartOf", "示例丛书")),
        (UNIMARC, "105 $ay   m   000yy", ("type", "学位论文")),
        (UNIMARC, "101 0 $achi", ("issued", "2019")),
    ],
)
def test_a_field_gives_its_statement(base, line, expected):
    assert expected in said(normalised(*base, line))


@pytest.mark.parametrize(
    ("base", "note", "grantor"),
    [
        (MARC21, "502 $aThesis (Ph. D.)--Example University, 2004.", "Example University"),
        (MARC21, "502 $bPh. D.$cExample University$d2004.", "Example University"),
        (MARC21, "502 $gThesis$bPh.D.$cExample University, Department of Physics$d2004", "Example University"),
        (MARC21, "502 $aThèse de doctorat--Université Exemple, 2004.", "Université Exemple"),
        (MARC21, "502 $aThesis (Ph.D.)--EXU, 2004.", "EXU"),
        (MARC21, "502 $aThesis (Ph.D.)--EXU, 2004-12-01", "EXU"),
        (MARC21, "502 $aTesi (doctoral)--Universitat Exemple, 2004.", "Universitat Exemple"),
        (MARC21, "502 $aZugl.: Nordstadt, Univ., Diss., 2004", "Nordstadt, Univ."),
        (MARC21, "502 $aNordstadt, Techn. Hochsch., Diss. : 2004", "Nordstadt, Techn. Hochsch."),
        (MARC21, "502 $aThesis (Ph. D.)--Northland School of Mines, 2004.", "Northland School of Mines"),
        (UNIMARC, "328  1$a博士学位论文，示例大学，2004", "示例大学"),
        (UNIMARC, "328  1$a学位论文(博士)--示例大学, 2004", "示例大学"),
        (UNIMARC, "328  1$a博士论文——示例大学，2004", "示例大学"),
        (UNIMARC, "328  0$b博士$c基础数学$e示例大学$d2004", "示例大学"),
        (UNIMARC, "328  0$bThèse de doctorat$cMathématiques$eExemple 3$d2004", "Exemple 3"),
        (UNIMARC, "328  1$aThèse de doctorat : Droit : Exemple 3 : 2004", "Exemple 3"),
    ],
)
def test_a_dissertation_note_gives_level_grantor_and_year_in_either_form(base, note, grantor):
    record = normalised(*base, note)
    assert {"type:thesis", "level:doctoral"} <= set(sets_of(record))
    assert record.values("grantor") == [grantor]
    assert main_date(record).value[:4] == "2004"


def test_the_discipline_of_328_places_a_thesis():
    assert "discipline:07:0701:070101" in sets_of(normalised(*UNIMARC, "328  0$b理学硕士$c基础数学$e示例大学"))


@pytest.mark.parametrize(
    "note", ["328 $aRevision of thesis (Ph.D.)--Example University", "328 $zTexte remanié de$bThèse"]
)
def test_a_book_made_from_a_thesis_is_no_thesis(note):
    assert not is_thesis(normalised(*UNIMARC, note))


@pytest.mark.parametrize(
    "note",
    ["328 $a博士后研究报告--示例大学, 2004", "328 $b博士后$e示例大学", "328 $a本书为作者博士论文--示例大学, 2004"],
)
def test_a_note_of_no_degree_is_only_a_description(note):
    record = normalised(*UNIMARC, note)
    assert (is_thesis(record), record.values("degreeTitle", "grantor")) == (False, [])
    assert "示例大学" in record.values("description")[0]


def test_a_postdoctoral_report_is_no_thesis_though_it_is_coded_as_one():
    assert not is_thesis(normalised(*UNIMARC, "105 $ay   m   000yy", "328 $b博士后$e示例大学"))


@pytest.mark.parametrize(("kind", "levels"), [("Habil.-Schr.", []), ("Masterarb.", ["硕士"]), ("Dipl.-Arb.", ["硕士"])])
def test_a_german_note_gives_only_the_level_that_it_names(kind, levels):
    record = normalised(*MARC21, f"502 $aNordstadt, Univ., {kind}, 2004")
    assert (record.values("degreeLevel"), record.values("grantor", "granted")) == (levels, ["Nordstadt, Univ.", "2004"])


def test_an_advisor_in_701_with_no_role_is_no_author():
    record = normalised(UNIMARC_CODES, "200 $a纽结$f张三著$g李四指导", "701 $a张三", "701 $a李四")
    assert (record.values("creator"), record.values("advisor")) == (["张三"], ["李四"])


def test_a_university_in_both_the_note_and_a_heading_is_one_grantor():
    record = normalised(*UNIMARC, "328 $bThèse$eExemple 3", "711 $aUniversité Exemple$4295")
    assert record.values("grantor") == ["Université Exemple"]
    assert [(p.kind, p.value) for p in record.problems] == [("not carried", "Exemple 3")]


@pytest.mark.parametrize(
    "lines",
    [[*UNIMARC, "210 $c[s.n.]"], [*UNIMARC, "210 $c[出版者不详]"], [*MARC21, "264  1$b[publisher not identified]"]],
)
def test_an_unknown_publisher_is_none(lines):
    assert read(element(*lines)).values("publisher") == []


@pytest.mark.parametrize(
    "lines", [[*UNIMARC, "035 $a(X)1", "105 $ay   z   000yy", "801 $aCN$bX"], [*MARC21, "035 $a(X)1", "040 $aX"]]
)
def test_coded_and_administrative_fields_are_not_reported_but_are_searched(lines):
    assert normalised(*lines).problems == []
    assert is_withheld(normalised(*lines, "035 $z机密"))


def test_what_no_row_carries_is_reported():
    record = normalised("245 10$aKnots$cJane Doe", "999 $aShelf 4")
    assert [(p.kind, p.term, p.value) for p in record.problems] == [
        ("not carried", "245$c", "Jane Doe"),
        ("not carried", "999$a", "Shelf 4"),
    ]


@pytest.mark.parametrize("base", [MARC21, UNIMARC, CCFC], ids=["marc21", "unimarc", "ccfc"])
@pytest.mark.parametrize(
    "line",
    [
        "355 0 $aSecret",
        "355 0 $aLevel 3",
        "355 0 $bNOFORN",
        "300 $a密级：内部",
        "310 $a保密级别：秘密",
        "500 $A密级：机密",
        "500 $a机密★10年",
        "506 $aConfidential",
        "590 $a密级: 三级",
        "010 $a7-5037-1744-0$b内部发行",
        "200 $z秘密",
        "200 $b机密",
        "905 $a图书馆$m绝密",
        "999 $a密级$b三级",
        "CAT $x内部",
        "009 机密",
        "500/1 $A密级：秘密",
        "880 $6500-01$a密级：秘密",
    ],
)
def test_a_secrecy_mark_in_any_field_withholds(base, line):
    assert not is_withheld(normalised(*base))
    assert is_withheld(read(element(*base, line)))
    assert is_withheld(normalised(*base, line))


@pytest.mark.parametrize(
    "markup",
    [
        '<datafield tag="461"><embeddeddata><datafield tag="300"><subfield code="a">附注</subfield>'
        '<subfield code="a">机密</subfield></datafield></embeddeddata></datafield>',
        '<datafield tag="300">机密</datafield>',
        "<holdings><copy>1</copy><note>机密</note></holdings>",
    ],
)
def test_a_mark_outside_any_subfield_withholds(markup):
    root = element(*UNIMARC)
    root.append(etree.XML(markup))
    assert is_withheld(crosswalk(root))


@pytest.mark.parametrize("prefix", ["ccfc", "ccfc-simple", "marc21", "unimarc"])
@pytest.mark.parametrize(
    "line", ["355 $aRestricted", "500 $a内部", "300 $a秘密", "330 $a密级：三级", "880 $6355-01$a三级"]
)
def test_a_wrongly_forced_flavour_hides_no_mark(prefix, line):
    assert is_withheld(read(element("245 $aKnots", "200 $a纽结", line), prefix=prefix))


@pytest.mark.parametrize(
    "lines",
    [
        [*MARC21, "355 0 $aUnclassified."],
        [*MARC21, "506 $aRestricted to campus until 2030."],
        [*MARC21, "650  0$aSecurity$xSecret"],
        ["245 10$aSecret :$bconfidential"],
        [UNIMARC_CODES, "200 $a秘密$f张三著", "300 $a密级：公开", "606 $a保密"],
        ["200 $A秘密", "620 $A机密", "999 $A密级$B公开"],
    ],
)
def test_public_marks_and_ordinary_words_withhold_nothing(lines):
    assert not is_withheld(normalised(*lines))


def test_the_real_cnmarc_records_are_books_with_title_class_and_year(shared):
    records = real_records(shared / "real/files/cnmarc-sru-response.xml")
    assert len(records) == 10
    for record in records:
        assert "中国" in record.values("title")[0]
        assert "CLC" in [subject.scheme for subject in record.all("subject")]
        assert main_date(record).value.startswith("199")
        assert not is_thesis(record)
        assert not is_withheld(record)


@pytest.mark.parametrize(
    ("name", "count", "theses"),
    [
        ("cds.cern.ch/hepcrawl-GetRecord-marcxml-01.xml", 1, 0),
        ("digicoll.lib.berkeley.edu/ucldc-ListRecords-marcxml-01.xml", 5, 0),
        ("invenio.nusl.cz/nr-GetRecord-marcxml-01.xml", 1, 1),
        ("invenio.nusl.cz/nr-ListRecords-marcxml-01.xml.gz", 200, 193),
        ("scholar.lib.vt.edu/etdportal-GetRecord-oai_marc-01.xml", 1, 1),
    ],
)
def test_real_marc_21_theses_are_found_with_author_degree_and_date(shared, name, count, theses):
    records = real_records(shared / "real/oai" / name)
    assert (len(records), sum(map(is_thesis, records))) == (count, theses)
    assert not any(map(is_withheld, records))
    for record in filter(is_thesis, records):
        assert all(record.values(term) for term in ("title", "creator", "degreeTitle", "grantor"))
        assert main_date(record)
