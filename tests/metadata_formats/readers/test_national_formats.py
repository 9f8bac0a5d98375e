"""JPCOAR, ProQuest's ETD XML, TEF, CNKI's XML and DSpace's dublin_core.xml. All records are made up."""

import pytest
from lxml import etree

from metadata_formats import UnreadableMetadata, crosswalk, is_record, is_withheld, main_date, read, richest, sets_of

DC = 'xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:dcterms="http://purl.org/dc/terms/"'
ORCID = "0000-0002-1825-0097"


def jpcoar(fields="", version="2.0"):
    return etree.fromstring(
        f'<jpcoar xmlns="https://github.com/JPCOAR/schema/blob/master/{version}/" {DC} '
        'xmlns:datacite="https://schema.datacite.org/meta/kernel-4/" xmlns:ndl="http://ndl.go.jp/dcndl/terms/">'
        '<dc:title xml:lang="ja-Kana">コケ ノ ケンキュウ</dc:title><dc:title xml:lang="ja">苔の研究</dc:title>'
        f"<dc:type>doctoral thesis</dc:type>{fields}</jpcoar>"
    )


def mets(*blocks):
    sections = "".join(f'<dmdSec><mdWrap MDTYPE="OTHER"><xmlData>{b}</xmlData></mdWrap></dmdSec>' for b in blocks)
    return etree.fromstring(f'<mets xmlns="http://www.loc.gov/METS/" {DC}>{sections}</mets>')


def proquest(description="", rest="", attributes=""):
    return (
        f'<DISS_submission {attributes}><DISS_description type="masters" page_count="88" external_id="20190042">'
        f"<DISS_title>Tides</DISS_title>{description}</DISS_description>{rest}</DISS_submission>"
    )


def tef(admin="", rights=""):
    namespace = 'xmlns="http://www.abes.fr/abes/documents/tef"'
    return mets(
        f"<thesisRecord {namespace}><dc:title>Les marées</dc:title><sujetRameau><vedetteRameauNomCommun>"
        "<elementdEntree>Marées</elementdEntree><subdivision>Bretagne</subdivision></vedetteRameauNomCommun>"
        "</sujetRameau></thesisRecord>",
        f"<edition {namespace}><dcterms:issued>2015-01-01</dcterms:issued></edition>",
        f"<thesisAdmin {namespace}>{admin}</thesisAdmin>",
        rights,
    )


def constraint(text):
    return f"<Context><Constraints><ConstraintDescription>{text}</ConstraintDescription></Constraints></Context>"


def cnki(fields=""):
    title = '<PrimaryTitle><Title Lang="eng">Tides</Title><Title Lang="chi">潮汐研究</Title></PrimaryTitle>'
    return etree.fromstring(f"<Bibliography><Type>Thesis</Type>{title}{fields}</Bibliography>")


def simple_archive(fields=""):
    return etree.fromstring(
        f'<dublin_core><dcvalue element="title" qualifier="none">Tides</dcvalue>{fields}</dublin_core>'
    )


@pytest.mark.parametrize("version", ["1.0", "2.0"])
def test_jpcoar_gives_each_person_and_grantor_once(version):
    root = jpcoar(
        f'<creator><nameIdentifier nameIdentifierScheme="ORCID">{ORCID}</nameIdentifier>'
        '<creatorName xml:lang="ja-Kana">ノダ, ミオ</creatorName><creatorName xml:lang="ja">野田, 澪</creatorName>'
        '</creator><contributor contributorType="Supervisor"><familyName>Oka</familyName><givenName>Ren</givenName>'
        '</contributor><contributor contributorType="Editor"><contributorName>Abe, Jun</contributorName></contributor>'
        '<degreeGrantor><nameIdentifier>99902</nameIdentifier><degreeGrantorName xml:lang="en">Sample University'
        '</degreeGrantorName><degreeGrantorName xml:lang="ja">見本大学</degreeGrantorName></degreeGrantor>'
        '<datacite:date dateType="Issued">2021-01-05</datacite:date><ndl:dateGranted>2020-03-25</ndl:dateGranted>'
        '<datacite:description descriptionType="Abstract">苔を調べた。</datacite:description>'
        '<file><URI objectType="fulltext">https://example.org/1.pdf</URI><extent>150 pages</extent>'
        '<datacite:date dateType="Available">2022-04-01</datacite:date></file>'
        '<file><URI objectType="abstract">https://example.org/2.pdf</URI><extent>2 pages</extent></file>',
        version,
    )
    record = crosswalk(root)
    [author] = record.all("creator")
    assert (author.value, author.other_names, author.orcid) == ("野田, 澪", ("ノダ, ミオ",), ORCID)
    terms = ("title", "advisor", "contributor", "grantor", "abstract", "available", "page", "identifier")
    assert [record.values(term) for term in terms] == [
        *(["苔の研究"], ["Oka, Ren"], ["Abe, Jun"], ["見本大学"], ["苔を調べた。"], ["2022-04-01"], ["150"]),
        ["https://example.org/1.pdf"],
    ]
    assert (main_date(record).value, record.problems) == ("2020-03-25", [])


@pytest.mark.parametrize("wrap", [etree.fromstring, lambda text: mets("<dc:title>Package</dc:title>", text)])
def test_proquest_is_read_alone_and_in_mets_without_the_authors_address(wrap):
    name = "<DISS_name><DISS_surname>{}</DISS_surname><DISS_fname>Al</DISS_fname>{}</DISS_name>".format
    text = proquest(
        "<DISS_dates><DISS_comp_date>2019-05</DISS_comp_date><DISS_accept_date>04/05/2019</DISS_accept_date>"
        "</DISS_dates><DISS_institution><DISS_inst_name>Example University</DISS_inst_name>"
        f"<DISS_inst_contact>Physics</DISS_inst_contact></DISS_institution><DISS_advisor>{name('Ng', '')}"
        f"</DISS_advisor><DISS_cmte_member>{name('Orr', '')}</DISS_cmte_member>"
        "<DISS_categorization><DISS_keyword>moon, sea level</DISS_keyword></DISS_categorization>",
        f"<DISS_authorship><DISS_author>{name('Secret', '<DISS_middle>B.</DISS_middle>')}<DISS_contact>"
        "<DISS_address><DISS_city>Hometown</DISS_city></DISS_address><DISS_email>al@example.org</DISS_email>"
        f"</DISS_contact><DISS_orcid>{ORCID}</DISS_orcid></DISS_author></DISS_authorship><DISS_content>"
        "<DISS_abstract><DISS_para>One.</DISS_para><DISS_para>Two.</DISS_para></DISS_abstract></DISS_content>",
    )
    record = crosswalk(wrap(text))
    terms = ("title", "creator", "advisor", "committeeMember", "granted", "dateAccepted", "subject", "page")
    assert [record.values(term) for term in terms] == [
        *(["Tides"], ["Secret, Al B."], ["Ng, Al"], ["Orr, Al"], ["2019-05"], ["2019-04-05"]),
        *(["moon", "sea level"], ["88"]),
    ]
    assert record.values("abstract")[0].split() == ["One.", "Two."]
    assert record.all("creator")[0].orcid == ORCID
    assert "level:master" in sets_of(record)
    assert not is_withheld(record)
    assert not [text for text in ("Hometown", "al@", "20190042") if text in repr(record)]


@pytest.mark.parametrize(
    ("delay", "code", "remove", "expected"),
    [
        ("", "0", "", []),
        ("", "2", "", ["Embargo: 1 year"]),
        ("", "4", "02/03/2031", ["2031-02-03"]),
        ("2030-01-02 00:00:00", "4", "02/03/2031", ["2030-01-02"]),
        ("never deliver", "4", "02/03/2031", ["Embargo: never deliver"]),
    ],
)
def test_proquests_embargo(delay, code, remove, expected):
    rest = (
        f'<DISS_restriction><DISS_sales_restriction code="1" remove="{remove}"/></DISS_restriction>'
        f"<DISS_repository><DISS_delayed_release>{delay}</DISS_delayed_release></DISS_repository>"
    )
    record = crosswalk(etree.fromstring(proquest("", rest, f'embargo_code="{code}"')))
    assert record.values("available", "accessRights") == expected


def test_tef_is_read_from_all_its_blocks_without_personal_details():
    person = "<{0}><nom>{1}</nom><prenom>Luc</prenom>{2}</{0}>".format
    details = (
        "<nomDeNaissance>Caché</nomDeNaissance><dateNaissance>1985-06-07</dateNaissance>"
        '<autoriteExterne autoriteSource="CODE_INE">0X123</autoriteExterne>'
    )
    root = tef(
        person("auteur", "Roy", details)
        + person("directeurThese", "Vidal", "")
        + person("rapporteur", "Petit", "")
        + "<dcterms:dateAccepted>2014-11-12</dcterms:dateAccepted><oaiSetSpec>ddc:550</oaiSetSpec><thesis.degree>"
        "<thesis.degree.grantor><nom>Exemple 1</nom><autoriteExterne>0X123</autoriteExterne></thesis.degree.grantor>"
        '<thesis.degree.level>Doctorat</thesis.degree.level><dateInscriptionEtab xmlns="http://www.theses.fr/'
        'namespace/sujets">1985-06-07</dateInscriptionEtab></thesis.degree>',
        constraint("restriction 2014-11-12 2016-11-12"),
    )
    record = crosswalk(root)
    terms = ("creator", "advisor", "committeeMember", "grantor", "subject", "available")
    assert [record.values(term) for term in terms] == [
        *(["Roy, Luc"], ["Vidal, Luc"], ["Petit, Luc"], ["Exemple 1"], ["Marées--Bretagne", "550"], ["2016-11-12"])
    ]
    assert (main_date(record).value, is_withheld(record)) == ("2014-11-12", False)
    assert "level:doctoral" in sets_of(record)
    assert not [text for text in ("Caché", "1985", "0X123") if text in repr(record)]


def test_cnki_gives_a_thesis_its_people_and_university():
    record = crosswalk(
        cnki(
            "<Authors><Author><Info><FullName>江澄;</FullName><Email>j@example.org</Email></Info></Author></Authors>"
            '<SecondaryResponsibility Responsibility="Director"><Name>白芷</Name></SecondaryResponsibility>'
            "<Medium><Media>示例海洋大学</Media></Medium><Degree>硕士</Degree><keyword>潮汐;海岸</keyword>"
        )
    )
    terms = ("title", "alternative", "creator", "advisor", "grantor", "subject")
    expected = [["潮汐研究"], ["Tides"], ["江澄"], ["白芷"], ["示例海洋大学"], ["潮汐", "海岸"]]
    assert [record.values(term) for term in terms] == expected
    assert "level:master" in sets_of(record)
    assert "j@" not in repr(record)


MARKED = {
    "jpcoar, unknown": lambda text: jpcoar(f"<remark>{text}</remark>"),
    "jpcoar, skipped": lambda text: jpcoar(f"<catalog><note>{text}</note></catalog>"),
    "jpcoar, file": lambda text: jpcoar(f'<file><URI label="{text}">https://example.org/1</URI></file>'),
    "proquest, skipped": lambda text: etree.fromstring(
        proquest("", f"<DISS_content><DISS_attachment><x>{text}</x></DISS_attachment></DISS_content>")
    ),
    "proquest, in mets": lambda text: mets(proquest(), f"<note>{text}</note>"),
    "tef, skipped": lambda text: tef(f"<avisJury>{text}</avisJury>"),
    "tef, rights": lambda text: tef(rights=constraint(text)),
    "cnki, unknown": lambda text: cnki(f"<Other>{text}</Other>"),
    "cnki, attribute": lambda text: cnki(f'<Year security="{text}">2020</Year>'),
    "dspace, provenance": lambda text: simple_archive(
        f'<dcvalue element="description" qualifier="provenance">{text}</dcvalue>'
    ),
    "dspace, field": lambda text: simple_archive(f'<dcvalue element="rights" qualifier="密级">{text}</dcvalue>'),
}


@pytest.mark.parametrize("place", MARKED)
def test_a_secrecy_mark_counts_wherever_it_stands(place):
    assert [is_withheld(crosswalk(MARKED[place](text))) for text in ("机密", "Confidential", "公开")] == [
        True,
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("rights", "withheld"),
    [
        (constraint("confidentialité 2014-11-12 2034-11-12"), True),
        ('<diffusion restrictionTemporelleType="confEmbargo"/>', True),
        ('<diffusion confidentialiteFin="2034-11-12"/>', True),
        ('<Context CONTEXTCLASS="GENERAL PUBLIC"><Permissions DISCOVER="false"/></Context>', True),
        ('<Context CONTEXTCLASS="GENERAL PUBLIC"><Permissions DISPLAY="false"/></Context>', False),
        ('<diffusion restrictionTemporelleType="embargo" embargoFin="2034-11-12" confidentialiteFin=""/>', False),
    ],
)
def test_tefs_confidentiality_withholds_and_its_embargo_does_not(rights, withheld):
    assert is_withheld(crosswalk(tef(rights=rights))) == withheld


@pytest.mark.parametrize(
    ("root", "namespace", "name"),
    [
        ("junii2", "http://irdb.nii.ac.jp/oai", "junii2"),
        ("resource", "http://datacite.org/schema/kernel-4", "DataCite"),
        ("resource", "http://namespace.openaire.eu/schema/oaire/", "OpenAIRE"),
        ("xMetaDiss", "http://www.d-nb.de/standards/xmetadissplus/", "xMetaDissPlus"),
        ("TEI", "http://www.tei-c.org/ns/1.0", "TEI"),
    ],
)
def test_another_format_is_refused_by_name_though_it_has_dublin_core(root, namespace, name):
    element = etree.fromstring(f'<{root} xmlns="{namespace}" {DC}><dc:title>Tides</dc:title></{root}>')
    assert not is_record(element)
    with pytest.raises(UnreadableMetadata, match=name):
        read(element)


def test_an_unknown_format_with_names_in_parts_is_not_taken_for_dublin_core():
    creator = "<dc:creator><person><id>17</id><surname>Roy</surname></person></dc:creator>"
    assert not is_record(etree.fromstring(f'<work xmlns="urn:x" {DC}><dc:title>Tides</dc:title>{creator}</work>'))


def test_the_new_formats_rank_below_dspaces_own_and_above_the_flat_ones():
    offered = {
        "oai_dc": "",
        "junii2": "http://irdb.nii.ac.jp/oai",
        "etdms": "http://www.ndltd.org/standards/metadata/etdms/1.0/",
        "jpcoar_1.0": "https://github.com/JPCOAR/schema/blob/master/1.0/",
        "tef": "http://www.abes.fr/abes/documents/tef",
        "dim": "http://www.dspace.org/xmlns/dspace/dim",
    }
    assert richest(offered.items()) == ["dim", "tef", "jpcoar_1.0", "etdms", "oai_dc"]
