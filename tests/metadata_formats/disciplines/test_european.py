import pytest

from tests.metadata_formats.disciplines.test_assignment import codes, thesis


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("Psicología", "0402"),
        ("Derecho Ambiental", "0301"),
        ("Umweltrecht", "0301"),
        ("Deutsches und Europäisches Arbeitsrecht", "0301"),
        ("Génie des procédés", "0817"),
        ("Histoire de l\u2019art", "1304"),
        ("Informatique et communication", "0812"),
        ("Ciências Sociais", "unclassified"),
        ("Gestão de Resíduos", "unclassified"),
        ("Education Outreach", "unclassified"),
    ],
)
def test_a_stated_name_goes_by_its_head(name, expected):
    assert codes(thesis(discipline=name)) == expected


@pytest.mark.parametrize(
    ("note", "expected"),
    [
        ("Dissertação para obtenção do grau de\nMestre em Engenharia Naval, na especialidade de Física", "0824"),
        ("Tese (doutorado) - Universidade Exemplo, Programa de Pós-Graduação em Zootecnia, 2010", "0905"),
        ("Tese de doutoramento, Geologia, Universidade Exemplo, Faculdade de Ciências, 2012", "0709"),
        ("Tese, Universidade Exemplo, Instituto de Biologia, Departamento de Ecologia, 2009", "0713"),
        ("Memoria para optar al título de Ingeniero Civil Eléctrico", "0808"),
        ("Thèse de doctorat : Physique : Exemple : 2004", "0702"),
        ("Masterarbeit im Studiengang Soziale Arbeit", "0352"),
        ("El curso de la historia cambió en 1810.", "unclassified"),
    ],
)
def test_a_note_names_the_programme_or_the_department(note, expected):
    assert codes(thesis(description=note)) == expected


@pytest.mark.parametrize(
    ("publisher", "expected"),
    [
        ("Universität Beispiel, Institut für Organische Chemie", "0703"),
        ("Universität Beispiel. Rechtswissenschaftliche Fakultät", "0301"),
        ("Université Exemple. Faculté de médecine dentaire", "1003"),
        ("Universidad Ejemplo. Facultad de Economía y Negocios", "unclassified"),
        ("Universidad Ejemplo. Facultad de Filosofía y Letras", "unclassified"),
        ("Max-Planck-Institut für Physik", "unclassified"),
        ("Hochschule für Musik", "unclassified"),
        ("Instituto de Ecología", "unclassified"),
    ],
)
def test_a_unit_counts_but_not_a_joint_faculty_or_an_institution(publisher, expected):
    assert codes(thesis(publisher=publisher)) == expected


def test_an_override_holds_for_a_programme_in_a_note():
    note = "Dissertação de mestrado em Física"
    assert codes(thesis({"Física": "0704"}, description=note)) == "0704"


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["Geofysik"], "0708"),
        (["Astrofyzika"], "0704"),
        (["Bioinformatika"], "0710"),
        (["Biostatistik"], "0714"),
        (["Anatomie rostlin"], "0710"),
        (["Patología vegetal"], "0904"),
        (["Animal Pathology"], "0906"),
        (["Forest Science", "Waldbiologie"], "0907"),
        (["Physics", "Mathematik"], "0701 0702"),
    ],
)
def test_a_compound_is_read_whole_and_a_guess_adds_nothing_to_a_listed_name(names, expected):
    assert codes(thesis(discipline=names)) == expected
