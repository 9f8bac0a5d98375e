"""What registrars, CNKI, Wanfang and EPrints put in tables and tagged exports."""

import pytest

from metadata_formats.rules import BadRules, parse_rules
from metadata_formats.tabular.headings import term_of
from tests.support.sheets import values


def cnki(database, more=""):
    return f"SrcDatabase-来源库: {database}\nTitle-题名: 纽结\nAuthor-作者: 张三\n{more}\n"


def noteexpress(more, kind="Thesis"):
    return f"{{Reference Type}}: {kind}\n{{Title}}: 纽结\n{{Author}}: 张三\n{more}\n"


def ris(more):
    return f"TY  - THES\nTI  - Knots\n{more}\nER  -\n"


@pytest.mark.parametrize(
    ("content", "sets"),
    [
        (cnki("CDFDLAST2019"), {"type:thesis", "level:doctoral"}),
        (cnki("CMFD201802"), {"type:thesis", "level:master"}),
        (cnki("CMFDTEMP"), {"type:thesis", "level:master"}),
        (cnki("CDMD"), {"type:thesis"}),
        (cnki("CJFDLAST2020", "Teacher-导师: 李四"), set()),
        (ris("M1  - phd"), {"type:thesis", "level:doctoral"}),
        (ris("M1  - mphil"), {"type:thesis", "level:master"}),
        (ris("M1  - 3456789"), {"type:thesis"}),
    ],
)
def test_a_code_gives_the_type_and_the_level(converted, content, sets):
    (line,) = converted(content)
    assert {name for name in line["sets"] if name.startswith(("type:thesis", "level:"))} == sets


@pytest.mark.parametrize(
    ("content", "term", "expected"),
    [
        (cnki("博士", "PubTime-发表时间: 2021-03-16\nYear-年: 2019"), "granted", ["2019"]),
        (cnki("期刊", "PubTime-发表时间: 2021-03-16\nYear-年: 2019"), "granted", []),
        ("题名,类型,年,发表时间\n纽结,硕士,2018,2020-01-16", "granted", ["2018"]),
        (cnki("博士", "Source-文献来源: 中国示例控制中心"), "grantor", ["中国示例控制中心"]),
        (noteexpress("{Publisher}: 示例钢铁研究总院"), "grantor", ["示例钢铁研究总院"]),
        ("题名,类型,来源\n纽结,期刊,中国示例控制中心", "grantor", []),
        ("题名,类型,来源\n纽结,硕士,国家示例文献中心", "grantor", []),
        ("题名,导师,来源\n纽结,李四,计算机学院", "grantor", []),
        ("Title,Degree,School\nKnots,PhD,University of Northtown", "grantor", ["University of Northtown"]),
        ("Title,Degree,School\nKnots,PhD,School of Law", "grantor", []),
        ("Title,Degree,School,University\nKnots,PhD,Old College,North University", "grantor", ["North University"]),
        (noteexpress("{Tertiary Author}: [李四]"), "advisor", ["李四"]),
        (noteexpress("{Tertiary Author}: []"), "advisor", []),
        (noteexpress("{Tertiary Author}: [Ann Roe, Bob Poe]"), "advisor", ["Ann Roe", "Bob Poe"]),
        (noteexpress("{Tertiary Author}: ['Roe, Ann', \"O'Poe, Bob\"]"), "advisor", ["Roe, Ann", "O'Poe, Bob"]),
        (noteexpress("{Tertiary Author}: 李四%王五"), "advisor", ["李四", "王五"]),
        (noteexpress("{Keywords}: [辫群, 纽结]"), "subject", ["辫群", "纽结"]),
        (noteexpress("{Keywords}: [18F]FDG;PET"), "subject", ["[18F]FDG", "PET"]),
        (noteexpress("{Section}: 有机化学"), "discipline", ["理学—化学—有机化学"]),
        (noteexpress("{Section}: 有机化学", "Newspaper Article"), "discipline", []),
        ("Title,Full Name,First Name\nKnots,Jane Doe,Jane", "creator", ["Jane Doe"]),
        ("Title,Name,First Name,Last Name\nKnots,Jane Doe,Jane,Doe", "creator", ["Doe, Jane"]),
        ("Title,Name,Last Name\nKnots,Jane Doe,Doe", "creator", ["Jane Doe"]),
        ("Title,Name,First Name\nKnots,Doe,Jane", "creator", ["Doe, Jane"]),
        ("Título,Nombre,Primer apellido,Segundo apellido\nNudos,Ana,Ruiz,Gil", "creator", ["Ruiz Gil, Ana"]),
        ("Titel,Titel der Arbeit,Name,Vorname\nDr. med.,Knoten,Roth,Eva", "title", ["Knoten"]),
        ("Titre;Date de soutenance\nNœuds;04/05/2019", "defenseDate", ["2019-05-04"]),
        ("Title,Pages\nKnots,8.70E+01", "page", ["87"]),
        ("Title,Degree\nKnots,ＰＨＤ", "degreeTitle", ["PHD"]),
        ("Titre,Nom de famille,Prénom\n,Roux,Léa", "creator", ["Roux, Léa"]),
    ],
)
def test_a_cell_gives_its_term(converted, content, term, expected):
    (line,) = converted(content)
    assert values(line, term) == expected


@pytest.mark.parametrize(
    ("term", "headings"),
    [
        ("title", ["Titre de la thèse", "TITULO", "Título da Dissertação", "Titel der Masterarbeit", "論文タイトル"]),
        ("creator", ["Auteur(s)", "Nom de l'auteur", "Verfasser/in", "Autor(a)", "Nombre del alumno", "著者名"]),
        ("advisor", ["Directeur de these", "co-directrice", "BetreuerIn", "Asesor 2", "Orientador(a)", "指導教員"]),
        ("grantor", ["Établissement de soutenance", "学位授与機関"]),
        ("granted", ["Date Degree Conferred", "DegreeConferralDate", "Degree Awarded Year", "学位授与年月日"]),
        ("defenseDate", ["Data da defesa", "Fecha de sustentación", "Pruefungsdatum", "Thesis Defense Date"]),
        ("organization", ["Degree Granting Department", "Academic Dept", "Fakultät", "研究科"]),
        ("discipline", ["Degree Major", "Primary Major Description", "Spécialité", "Studiengang", "専攻"]),
        (None, ["Academic Title", "Degree Status", "Admit Date", "Fecha de nacimiento", "Section", "Unit"]),
    ],
)
def test_headings_are_known_in_other_words_and_languages(term, headings):
    assert {heading: term_of(heading) for heading in headings} == dict.fromkeys(headings, term)


@pytest.mark.parametrize("heading", ["Confidentiel", "Sperrvermerk", "Confidencialidad", "Sigilo", "公開区分"])
def test_a_foreign_column_about_secrecy_stops_the_import(load, heading):
    assert "may hold a secrecy level" in load(f"Titre,{heading}\nNœuds,x", status=1).output


def test_foreign_personal_columns_are_not_reported(converted):
    (line,) = converted("Titel,Geburtsdatum,Téléphone,Correo,生年月日\nKnoten,1.2.1990,0123,a@example.org,1990")
    assert line["problems"] == []


@pytest.mark.parametrize(
    "content",
    [
        noteexpress("{Section}: 机密★10年"),
        noteexpress("{Section}: 机密", "Journal Article"),
        noteexpress("{Keywords}: [纽结, 机密★10年]"),
        ris("M1  - 机密"),
        ris("M1  - Confidential"),
        "題名,備考\n結び目,機密",
        "Titel,Bemerkung\nKnoten,Sperrvermerk",
    ],
)
def test_a_mark_in_such_a_field_withholds_the_record(load, served, content):
    load(content)
    assert served() == []


def test_rows_with_no_title_are_counted_and_the_first_is_named(load):
    assert "no title: 2, starting at line 3" in load("Title,Author\nKnots,Doe\n,Roe\n,Poe").stdout


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("theses_only\u3000= true", "ideographic space"),
        ("\nkey = “学号”", "left double quotation"),
        ("key＝1", "fullwidth"),
    ],
)
def test_a_character_that_only_looks_right_is_named_in_rules(text, name):
    with pytest.raises(BadRules, match=name):
        parse_rules(text)
