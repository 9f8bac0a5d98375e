from datetime import date

import pytest
from lxml import etree

from metadata_formats import Record, Statement, normalise, read, secrecy, sets_of
from metadata_formats.access import SOURCE_DEFAULT, Access, File, access_of, status_label
from metadata_formats.disciplines.assignment import SourceContext
from metadata_formats.extensions import Extensions
from metadata_formats.rules import parse_rules, read_with_rules
from metadata_formats.secrecy.records import states_public
from metadata_formats.tabular.row_xml import NAMESPACE, cells_of
from metadata_formats.writers import FORMATS
from tests.metadata_formats.examples import harvested, write
from tests.support.schemas import assert_valid

EU = "info:eu-repo/semantics/"
END = "info:eu-repo/date/embargoEnd/"
PAGE, PDF, OPAQUE = "https://ir.example.edu/handle/1/2", "https://ir.example.edu/a.pdf", "https://ir.example.edu/f/7"
BY = "https://creativecommons.org/licenses/by/4.0/"
A_PDF = "application/pdf"


def thesis(source=None, more=(), **fields):
    fields = {"title": "Knots", "creator": "Doe, Jane", "type": "Thesis", "date": "2019"} | fields
    listed = {term: [value] if isinstance(value, str) else value for term, value in fields.items()}
    return normalise(Record([*(Statement(term, v) for term in listed for v in listed[term]), *more]), source)


def access(source=None, **fields):
    return access_of(thesis(source, **fields))


def access_in(xml):
    return access_of(normalise(read(etree.fromstring(xml))))


def row(**cells):
    written = "".join(f'<cell column="{column}">{text}</cell>' for column, text in ({"题名": "纽结"} | cells).items())
    return normalise(read(etree.fromstring(f'<row xmlns="{NAMESPACE}">{written}</row>')))


WORDINGS = {
    "open": [
        *(
            EU + "openAccess",
            "http://purl.org/coar/access_right/c_abf2",
            "http://purl.org/eprint/accessRights/OpenAccess",
        ),
        *(
            "openAcess",
            "Open Access.",
            "İzinli",
            "開放取用",
            "全文公开",
            "校內校外完全公開",
            "Accès libre",
            "オープンアクセス",
        ),
        *(
            "Acceso abierto / Open access",
            f"{EU}openAccess; {BY}",
            "Open access. All rights reserved.",
            "访问权限：开放获取",
        ),
        *("Masters Thesis (Open Access)", "全文免费下载"),
    ],
    "embargoed": [
        EU + "embargoedAccess",
        "embargoedAccess (3 Years)",
        "Embargo: 6 months",
        "全文延迟公开",
        "Acesso Embargado",
        "2-year embargo",
    ],
    "restricted": [
        *(
            "Campus Access Dissertation",
            "Doctoral Dissertation (Campus-only Access)",
            "校园网用户可下载全文",
            "校内IP访问",
        ),
        *(
            "restrict access (3 Year)",
            "İzinsiz",
            "Kısıtlı erişim",
            "仅限校内访问",
            "學內限定",
            "Open access (campus only)",
        ),
        *("Access restricted to the campus community.", "All rights reserved. This thesis is only available to staff."),
    ],
    "metadata-only": [EU + "closedAccess", "metadata only access", "Tam Metin Yok", "無全文", "Embargo: never deliver"],
    None: [
        *(
            "All rights reserved",
            BY,
            "Public Domain",
            "公开",
            "Use of this product is restricted by copyright",
            "No embargo",
        ),
        *("Not open access", "Open access (after 2 years)", "Embargo: 0", "This item is not under embargo.", "yes"),
        *("A thesis on open access", "校园网使用情况的调查"),
    ],
}


@pytest.mark.parametrize("status", WORDINGS)
def test_a_status_is_read_from_its_wordings_and_never_invented(status):
    assert {text: access(rights=text).status for text in WORDINGS[status]} == dict.fromkeys(WORDINGS[status], status)


@pytest.mark.parametrize(
    ("fields", "status", "end"),
    [
        ({"rights": [EU + "openAccess", EU + "restrictedAccess"]}, "restricted", None),
        ({"rights": [EU + "openAccess", "Campus access only"]}, "restricted", None),
        ({"rights": [EU + "embargoedAccess", "Restricted"]}, "embargoed", None),
        ({"rights": EU + "openAccess", "description": "Embargoed until 2020-01-01"}, "open", None),
        ({"date": ["2019", END + "2021-02-03", END + "2020-01-01"]}, "embargoed", "2021-02-03"),
        ({"rights": END + "2021-02-03"}, "embargoed", "2021-02-03"),
        ({"rights": "Restricted until February 2024"}, "embargoed", "2024-02-29"),
        ({"rights": "Full text not available until June 2030"}, "embargoed", "2030-06-30"),
        ({"rights": "電子全文(網際網路公開日期：20300801)"}, "embargoed", "2030-08-01"),
        ({"description": "延迟至 2030-06-01 开放"}, "embargoed", "2030-06-01"),
        ({"rights": "全文于2030年6月1日后开放"}, "embargoed", "2030-06-01"),
        ({"description": "Embargoed until 3 May 2030."}, "embargoed", "2030-05-03"),
        ({"description": "Embargoes on oil hurt trade until 1974.", "subject": "Open access"}, None, None),
        ({"rights": "embargoed access", "available": "2022-01-01"}, "embargoed", "2022-01-01"),
        ({"rights": "embargoed access", "available": "2018-01-01"}, "embargoed", None),
        ({"available": "2022-01-01"}, None, None),
        ({"description": "Available for download on Saturday, May 15, 2027"}, "embargoed", "2027-05-15"),
        ({"rights": "Release after 01-Jan-2028"}, "embargoed", "2028-01-01"),
        ({"rights": "全文将于2027年7月1日公开"}, "embargoed", "2027-07-01"),
        ({"rights": "全文延迟公开（2026-06-30）"}, "embargoed", "2026-06-30"),
        ({"type": "Thesis (Campus Access Only)"}, "restricted", None),
        ({"description": "Released on 3 May 1999, the film was a success."}, None, None),
        ({"embargoEnd": "9999-01-01"}, "embargoed", None),
        ({"embargoEnd": "1900-01-01"}, None, None),
    ],
)
def test_the_evidence_of_a_record_is_weighed_with_caution(fields, status, end):
    assert access(**fields)[:2] == (status, end)


def test_open_counts_only_if_the_source_said_so_after_the_embargo():
    fields = {"rights": EU + "openAccess", "embargoEnd": "2021-06-01"}
    assert access(SourceContext(datestamp="2020-01-01"), **fields).status == "embargoed"
    assert access(SourceContext(datestamp="2021-06-02"), **fields).status == "open"


def test_the_end_of_an_embargo_is_never_the_date_of_the_work():
    assert [s.term for s in thesis(date=END + "2020-01-01").statements if s.code == "main"] == []


def test_a_passed_embargo_is_shown_as_passed_and_is_not_open():
    record = thesis(embargoEnd="2020-05-01")
    assert status_label(access_of(record), date(2020, 4, 30)).english == "Embargoed until 2020-05-01"
    assert status_label(access_of(record), date(2020, 5, 2)).english == "Embargo ended on 2020-05-01"
    assert "access:open" not in sets_of(record)
    assert "access:open" in sets_of(thesis(rights="open"))
    assert status_label(Access(), date(2020, 1, 1)) is None


def test_a_default_is_only_for_a_record_that_says_nothing():
    source = SourceContext(default_access="open", datestamp="2020-01-01")
    [status] = thesis(source, rights="All rights reserved").all("accessStatus")
    assert (status.code, status.basis) == ("open", SOURCE_DEFAULT)
    assert access(source, rights="restricted").status == "restricted"
    assert access(source, accessRights="Ask the author").status is None
    assert access(source, available="2023-01-01")[:2] == ("embargoed", "2023-01-01")


@pytest.mark.parametrize(
    ("text", "address"),
    [
        (f"Licensed under {BY}.", BY),
        ("CC BY-NC-ND 4.0", "https://creativecommons.org/licenses/by-nc-nd/4.0/"),
        ("Attribution-NoDerivs 3.0 United States", "https://creativecommons.org/licenses/by-nd/3.0/us/"),
        ("署名-非商业性使用-相同方式共享 4.0 国际", "https://creativecommons.org/licenses/by-nc-sa/4.0/"),
        ("Attribution 3.0 Atlantis", None),
        ("CC BY", None),
        (BY + "deed.de", BY),
        (BY.removeprefix("https://"), BY),
        ("All rights reserved, except figures under CC BY 4.0", None),
        ("http://hal.archives-ouvertes.fr/licences/copyright/", None),
        ("http://rightsstatements.org/vocab/InC/1.0/", None),
    ],
)
def test_a_licence_has_an_address_only_if_it_is_known(text, address):
    assert access(rights=text).licence == address


@pytest.mark.parametrize(
    ("identifiers", "page", "files"),
    [
        (["http://example.org/", "https://example.org/index.php", PAGE], PAGE, []),
        ([PAGE + PAGE], PAGE, []),
        ([PDF, "https://doi.org/10.1234/a", PAGE, "https://ir.example.edu/cover.jpg"], PAGE, [PDF]),
        (["doi:10.1234/a<b"], "https://doi.org/10.1234/a%3Cb", []),
        (
            [f"URL: {PAGE}", "https://x.edu/1/2/Deposit_Agreement.pdf", "https://x.edu/downloads/a?file=thumbnail"],
            PAGE,
            [],
        ),
        (["http://127.0.0.1:8080/handle/1/2"], None, []),
        *(
            ([file, PAGE], PAGE, [file])
            for file in (
                "https://x.edu/api/records/a-1/files/a.pdf/content",
                "https://x.edu/downloads/ab12?locale=en",
                "https://x.edu/context/etd/article/1/type/native/viewcontent",
            )
        ),
        (["hdl:1721.1/5"], "https://hdl.handle.net/1721.1/5", []),
        (["urn:nbn:de:101-1"], "https://nbn-resolving.org/urn:nbn:de:101-1", []),
        (["https://x.edu/论 文.pdf"], None, ["https://x.edu/%E8%AE%BA%20%E6%96%87.pdf"]),
        (
            ["javascript:alert(1)", "http://user:secret@x.edu/1", "http://hdl.handle.net/123456789/1", "2019/12"],
            None,
            [],
        ),
    ],
)
def test_the_landing_page_and_the_files_are_told_apart(identifiers, page, files):
    found = access(identifier=identifiers)
    assert (found.landing_page, [file.url for file in found.files]) == (page, files)


def test_only_a_relation_under_the_records_own_page_is_its_file():
    own = f"{PAGE}/1/a.pdf"
    assert access(identifier=PAGE, relation=[PDF, own]).files == (File(own, A_PDF),)


def test_mets_gives_the_originals_only():
    groups = "".join(
        f'<fileGrp USE="{use}"><file MIMETYPE="{A_PDF}"><FLocat x:href="{OPAQUE}{use}"/></file></fileGrp>'
        for use in ("TEXT", "ORIGINAL", "THUMBNAIL", "LICENSE")
    )
    found = access_in(
        '<mets xmlns="http://www.loc.gov/METS/" xmlns:x="http://www.w3.org/1999/xlink"><dmdSec><mdWrap MDTYPE="MODS">'
        '<xmlData><mods xmlns="http://www.loc.gov/mods/v3"><titleInfo><title>Knots</title></titleInfo>'
        f'<accessCondition type="use and reproduction" x:href="{BY}">Some rights reserved</accessCondition>'
        '<accessCondition type="restriction on access">Restricted</accessCondition>'
        f'<location><url access="preview">{OPAQUE}</url><url>{PAGE}</url></location>'
        f"</mods></xmlData></mdWrap></dmdSec><fileSec>{groups}</fileSec></mets>"
    )
    assert found == Access("restricted", None, BY, PAGE, (File(OPAQUE + "ORIGINAL", A_PDF),))


def test_xoai_gives_the_thesis_without_its_reviews_and_a_marked_file_name_still_withholds():
    def xoai(*files):
        streams = "".join(
            f'<element><field name="description">{label}</field><field name="url">{url}</field></element>'
            for label, url in files
        )
        return (
            '<metadata xmlns="http://www.lyncode.com/xoai"><element name="dc"><element name="title">'
            '<element name="none"><field name="value">Knots</field></element></element></element>'
            '<element name="bundles"><element>'
            f'<field name="name">ORIGINAL</field><element>{streams}</element></element></element></metadata>'
        )

    found = access_in(xoai(("Posudek oponenta", OPAQUE), ("", "https://x.edu/license.txt"), ("Text práce", PDF)))
    assert found.files == (File(PDF, A_PDF),)
    assert secrecy.is_withheld(normalise(read(etree.fromstring(xoai(("", "https://x.edu/（机密）论文.pdf"))))))


@pytest.mark.parametrize(
    ("indicator", "subfields", "expected"),
    [
        ("1", {"a": "Ask at the desk."}, ("restricted", None)),
        ("1", {"a": "Not yet.", "g": "20290101"}, ("embargoed", "2029-01-01")),
        ("0", {"f": "Unrestricted online access", "2": "star"}, ("open", None)),
        ("0", {"a": "May be read in the reading room."}, (None, None)),
    ],
)
def test_marc_gives_access_in_506_and_files_in_856(indicator, subfields, expected):
    def field(tag, first, values):
        written = "".join(f'<subfield code="{code}">{value}</subfield>' for code, value in values.items())
        return f'<datafield tag="{tag}" ind1="{first}" ind2="0">{written}</datafield>'

    found = access_in(
        '<record xmlns="http://www.loc.gov/MARC21/slim"><leader>00000nam a2200000 i 4500</leader>'
        + field("245", "0", {"a": "Knots"})
        + field("506", indicator, subfields)
        + field("856", "4", {"3": "Full text", "u": OPAQUE, "q": A_PDF})
        + field("856", "4", {"u": PAGE})
        + "</record>"
    )
    assert found == Access(*expected, None, PAGE, (File(OPAQUE, A_PDF),))


@pytest.mark.parametrize(("number", "status"), [("0", "metadata-only"), ("1", "restricted"), ("2", "open")])
def test_only_etdms_numbers_its_rights(number, status):
    fields = f'xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:title>Knots</dc:title><dc:rights>{number}</dc:rights>'
    etdms = f'<thesis xmlns="http://www.ndltd.org/standards/metadata/etdms/1.1/" {fields}</thesis>'
    assert (access_in(etdms).status, access_in(f"<dc {fields}</dc>").status) == (status, None)


def test_etdms_tells_an_embargo_by_its_note():
    found = access_in(
        '<thesis xmlns="http://www.ndltd.org/standards/metadata/etdms/1.0/"><title>Knots</title><rights>0</rights>'
        '<description role="release">Embargoed until 2030-01-02</description></thesis>'
    )
    assert found[:2] == ("embargoed", "2030-01-02")


def test_a_sheet_gives_access_without_touching_secrecy():
    record = row(开放状态="公开", 许可协议="CC BY 4.0", 详情页=PAGE, 下载地址=OPAQUE)
    assert access_of(record) == Access("open", None, BY, PAGE, (File(OPAQUE),))
    assert not states_public(record)
    closed = row(全文权限="不公开")
    assert (access_of(closed).status, secrecy.is_withheld(closed)) == ("metadata-only", False)
    assert access_of(row(密级="公开")).status is None
    for column in ("开放状态", "全文开放日期", "下载地址", "许可协议", "详情页"):
        assert secrecy.is_withheld(row(**{column: "机密"})), column


def full_thesis():
    files = [Statement("fullText", OPAQUE, code=A_PDF)]
    rights = ["Embargoed until May 2030", "CC BY 4.0"]
    return thesis(more=files, identifier=[PDF, OPAQUE, PAGE, "doi:10.1234/a"], rights=rights, degreeLevel="Master")


@pytest.mark.parametrize("prefix", ["thesis", "basic", "qdc", "oai_dc", "ccfc"])
def test_another_hub_reads_the_same_access_and_no_value_is_doubled(prefix):
    first = full_thesis()
    expected = Access("embargoed", "2030-05-31", BY, PAGE, (File(OPAQUE, A_PDF), File(PDF, A_PDF)))
    assert access_of(first) == expected
    xml = write(first, prefix)
    assert_valid(xml)
    assert [FORMATS[prefix].write(first, "").count(url + "<") for url in (PAGE, PDF, OPAQUE, BY)] == [1, 1, 1, 1]
    # Only the thesis format can say that an address is a file's, if the address does not show it.
    files = expected.files if prefix == "thesis" else expected.files[1:]
    assert access_of(harvested(first, prefix)) == expected._replace(files=files)


def test_an_exported_table_keeps_the_access():
    first = full_thesis()
    assert access_of(row(**cells_of(first), **{"oaihub:key": "1"})) == access_of(first)


DIM = (
    '<dim xmlns="http://www.dspace.org/xmlns/dspace/dim"><field mdschema="dc" element="title">Knots</field>'
    '<field mdschema="local" element="accesslevel">Level 3</field></dim>'
)
MODS_WITH_FILE = (
    '<mods xmlns="http://www.loc.gov/mods/v3"><titleInfo><title>Knots</title></titleInfo>'
    f'<location><url access="raw object">{OPAQUE}</url></location></mods>'
)


def row_with(column, text):
    return f'<row xmlns="{NAMESPACE}"><cell column="题名">纽结</cell><cell column="{column}">{text}</cell></row>'


def with_rule(rule, xml, **terms):
    local = Extensions({name: {"label": label, "definition": "x"} for name, label in terms.items()})
    rules = parse_rules(rule and "rule = [{" + rule + "}]", local)
    return normalise(read_with_rules(rules, etree.fromstring(xml)), extensions=local)


@pytest.mark.parametrize(
    ("name", "label", "rule", "column"),
    [
        ("license", "授权", "", "license"),
        ("grant", "许可协议", "", "许可协议"),
        ("shelf", "Availability", "", "Availability"),
        ("embargoEnd", "解禁", "unknown = '其他', to = 'embargoEnd', value = '不定'", "其他"),
        ("address", "全文地址", "unknown = '其他', to = '全文地址'", "其他"),
    ],
)
def test_a_local_term_is_preferred_to_a_term_of_access(name, label, rule, column):
    record = with_rule(rule, row_with(column, "不定"), **{name: label})
    assert [s.name for s in record.statements if s.value == "不定"] == [name]


@pytest.mark.parametrize(("name", "xml"), [("Access", row_with("Access", "Level 3")), ("local.accesslevel", DIM)])
def test_a_rule_takes_a_field_about_access_by_its_name(name, xml):
    assert not secrecy.is_withheld(with_rule("", xml))
    rule = f"unknown = '{name}', match = '3', to = 'securityClassification', value = '秘密'"
    assert secrecy.is_withheld(with_rule(rule, xml))
    assert "Level 3" not in write(with_rule(f"unknown = '{name}', drop = true", xml), "oai_dc")


def test_a_rule_for_identifiers_reaches_the_address_of_a_file():
    assert OPAQUE not in write(with_rule("from = 'identifier', drop = true", MODS_WITH_FILE), "oai_dc")
    moved = with_rule(r"from = 'identifier', match = '(.*)/f/', value = '\1/g/8'", MODS_WITH_FILE)
    assert access_of(moved).files == (File("https://ir.example.edu/g/8"),)


def test_a_local_term_takes_only_its_own_column():
    assert with_rule("", row_with("licence", "CC BY 4.0"), license="授权").values("license") == [BY]


def test_a_status_in_a_sheet_is_not_repeated_in_words():
    assert row(全文权限="公开").values("accessStatus", "accessRights") == [EU + "openAccess"]


def test_a_note_in_a_sheet_stays_a_note():
    assert row(**{"dc.description.availability": "Ask at the desk"}).values("description") == ["Ask at the desk"]


def test_a_category_that_another_oaihub_left_open_gains_no_first_level():
    stated = {"discipline": "Economics"}
    assert [s.code for s in thesis(**stated).all("discipline")] == ["02", "0202"]
    assert [s.code for s in thesis(SourceContext(set_specs=["discipline:02"]), **stated).all("discipline")] == ["02"]
