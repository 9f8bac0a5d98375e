import pytest
from lxml import etree

from metadata_formats import (
    FORMATS,
    Record,
    Statement,
    crosswalk,
    is_record,
    is_thesis,
    normalise,
    read,
    set_name,
    sets_of,
)
from metadata_formats.disciplines.assignment import NOT_ASSIGNED, SourceContext
from tests.metadata_formats.examples import write

JOINT = "Department of Earth and Atmospheric Sciences"
EECS = "Electrical Engineering and Computer Science"


def thesis(names=None, set_names=(), **terms):
    lists = {term: [values] if isinstance(values, str) else values for term, values in terms.items()}
    statements = [Statement(term, value) for term in lists for value in lists[term]]
    start = [Statement("type", "学位论文"), Statement("date", "2010")]
    return normalise(Record(start + statements), SourceContext(names or {}, set_names))


def codes(record):
    return " ".join(spec.rpartition(":")[2] for spec in sets_of(record) if spec.startswith("discipline:"))


def unplaced(record):
    return [problem.value for problem in record.problems if problem.kind == NOT_ASSIGNED]


def test_each_kind_of_evidence_yields_to_those_before_it():
    evidence = [
        ("discipline", "数学", "0701", "discipline"),
        ("degreeTitle", "Master of Science in Physics", "0702", "degreeTitle"),
        ("description", "A thesis submitted for the degree of Master of Science in Chemistry", "0703", "note"),
        ("organization", "Department of Astronomy", "0704", "organization"),
        ("publisher", "Geography Unit", "0705", "publisher"),
        ("source", "Meteorology Theses and Dissertations", "0706", "source"),
        ("set_names", ["Masters Theses", "Theses - Dept. of Oceanography"], "0707", "set"),
    ]
    for number, (_, _, code, basis) in enumerate(evidence):
        found = thesis(**{term: value for term, value, _, _ in evidence[number:]})
        assert codes(found) == code
        assert found.all("discipline")[0].basis.startswith(f"{basis}: ")


CASES = [
    ({"discipline": "其他", "organization": "化学系"}, "0703"),
    ({"discipline": "工学", "organization": "机械工程学院"}, "0802"),
    ({"discipline": "工学", "organization": "化学系"}, "08"),
    ({"degreeTitle": "理学硕士"}, "07"),
    ({"degreeTitle": "理学硕士", "organization": "物理系"}, "0702"),
    ({"degreeTitle": "工程硕士", "discipline": "电气工程"}, "085207"),
    ({"discipline": ["物理学", "储氢材料"]}, "0702"),
    ({"description": "某某大学有机化学专业硕士学位论文"}, "070303"),
    ({"description": "Thesis (Ph. D.)--Example University, Dept. of Physics, 2004."}, "0702"),
    ({"description": "Specialization: Geotechnical Engineering"}, "081401"),
    ({"discipline": JOINT}, "0706 0709"),
    ({"discipline": "Department of English and Film Studies"}, "0502"),
    ({"discipline": "Department of English and Film Studies", "title": "Silent cinema on television"}, "1303"),
    ({"organization": "化学化工学院"}, "0703 0817"),
    ({"discipline": JOINT, "title": "Sedimentary rocks of a basin"}, "0709"),
    ({"discipline": JOINT, "title": "Landslides along a river"}, "0709"),
    ({"organization": EECS, "title": "A market for electricity"}, "0808"),
    ({"organization": EECS, "subject": f"{EECS}.", "title": "A compiler for riddles"}, "0812"),
    ({"organization": EECS, "subject": "Electrical machines", "title": "Riddles"}, "0808"),
    ({"organization": EECS, "abstract": "An algorithm, with its software."}, "0812"),
    ({"organization": EECS, "subject": f"{EECS}.", "title": "MIMO over fading channels"}, "0810"),
    ({"discipline": "Electrical Engineering", "title": "A CMOS amplifier"}, "0809"),
    ({"discipline": "Electrical Engineering", "title": "Adaptive control of a microgrid inverter"}, "0808"),
    ({"discipline": "电气工程", "title": "A CMOS amplifier"}, "0808"),
    ({"organization": "化学化工学院", "title": "精馏塔与反应器的传质"}, "0817"),
    ({"discipline": "Informatika/Informační management", "title": "Enterprise resource planning"}, "1201"),
    ({"discipline": ["Physics", "Geophysics", "Fyzika", "Geofyzika"]}, "0708"),
    ({"organization": "Department of Operations Research", "title": "Fatigue among sailors"}, "1201"),
    ({"organization": "Department of Operations Research", "title": "A theorem on matroids"}, "0701"),
    ({"discipline": "Security Studies"}, "0302"),
    ({"discipline": "National Security Studies"}, "0302"),
    ({"discipline": "国家安全学"}, "1402"),
    ({"discipline": "Systems Engineering"}, "1201"),
    ({"organization": JOINT, "description": "Specialization: Meteorology"}, "0706"),
    ({"organization": "Department of History and Classics", "title": "War and empire"}, "0603"),
    ({"description": "English", "set_names": ["中文", "Open Access", "图书馆"]}, "unclassified"),
    ({"publisher": ["London School of Economics", "Chemistry Press", "Music"]}, "unclassified"),
    ({"publisher": "外交学院"}, "unclassified"),
    ({"grantor": "国际关系学院", "organization": "国际关系学院"}, "unclassified"),
    ({"grantor": "Royal Veterinary College"}, "unclassified"),
    ({"publisher": "外交学院英语系"}, "0502"),
    ({"grantor": "北京大学", "organization": "国际关系学院"}, "0302"),
    ({"publisher": "机械工程学院"}, "0802"),
    ({"grantor": "中国科学院物理研究所"}, "unclassified"),
    ({"grantor": "中国科学院大学(中国科学院长春光学精密机械与物理研究所)"}, "unclassified"),
    ({"publisher": "Institute of Physics, Chinese Academy of Sciences"}, "unclassified"),
    ({"publisher": "資訊工程學研究所"}, "0812"),
    ({"source": "Electronic Theses and Dissertations", "set_names": ["Theses in English"]}, "unclassified"),
    ({"source": "Open Access Dissertations: Physics"}, "0702"),
    ({"set_names": ["Chemistry Faculty Publications"]}, "0703"),
    ({"set_names": ["College of Education", "Nutrition Department Theses"]}, "1004"),
    ({"set_names": ["Department of Music", "Department of Physics"]}, "unclassified"),
    ({"set_names": ["Department of Music", "Department of Physics"], "subject": "Physics, Acoustics"}, "0702"),
    ({"organization": JOINT, "subject": "Meteorology (0557)", "title": "Rocks"}, "0706"),
    ({"subject": ["Civil Engineering", 'Riddles & "100%" Structural Engineering']}, "0814"),
    ({"set_names": ["Physics", "Chemistry", "Biology", "Geology"]}, "unclassified"),
    ({"discipline": "數學", "names": {"数学": "0714"}}, "0714"),
    ({"discipline": ["数学", "物理学"], "names": {"数学": "unclassified"}}, "0702"),
    ({"discipline": "数学", "organization": "数学系", "names": {"数学": "unclassified"}}, "unclassified"),
    ({"discipline": "某学", "organization": "数学系", "names": {"某学": "07"}}, "07"),
    ({"discipline": "数学", "organization": "某学院", "names": {"某学院": "0703"}}, "0701"),
    ({"organization": "Dept. of Riddles", "names": {"dept of riddles": "0101"}}, "0101"),
    ({"organization": "Dept. of Physics", "names": {"Dept. of Physics": "unclassified"}}, "unclassified"),
    ({"set_names": ["Riddles", "Physics"], "names": {"Riddles": "0101"}}, "0101"),
]


@pytest.mark.parametrize(("terms", "expected"), CASES)
def test_a_thesis_goes_as_deep_as_its_evidence(terms, expected):
    assert codes(thesis(**terms)) == expected


@pytest.mark.parametrize("terms", [terms for terms, _ in CASES])
def test_a_second_aggregator_without_our_settings_gets_the_same_sets_and_bytes(terms):
    first = thesis(**terms)
    upstream_sets = [*map(set_name, sets_of(first)), "Department of Zoology"]
    second = normalise(read(etree.fromstring(write(first, "thesis"))), SourceContext(set_names=upstream_sets))
    for again in (second, normalise(first)):
        assert sets_of(again) == sets_of(first)
        for prefix in (prefix for prefix in FORMATS if FORMATS[prefix].accepts(first)):
            assert write(again, prefix) == write(first, prefix)


def test_the_operator_of_a_second_aggregator_can_overrule_the_first():
    for first in (thesis(discipline="数学"), thesis({"数学": "unclassified"}, discipline="数学")):
        second = normalise(read(etree.fromstring(write(first, "thesis"))), SourceContext({"数学": "0714"}))
        assert second.values("discipline") == ["理学—统计学"]


@pytest.mark.parametrize(
    ("terms", "text"),
    [
        ({"discipline": "某学", "organization": "某某学院"}, "某学"),
        ({"contributor": ["Example University", "Department of Riddles"]}, "Department of Riddles"),
        ({"publisher": "Example University. Dept. of Riddles."}, "Example University. Dept. of Riddles."),
    ],
)
def test_an_unplaced_thesis_names_the_text_that_settles_it(terms, text):
    assert unplaced(thesis(**terms)) == [text]
    for code in ("0101", "unclassified"):
        found = thesis({text: code}, **terms)
        assert (codes(found), unplaced(found)) == (code, [])


def test_only_a_thesis_is_placed_by_its_department():
    found = normalise(Record([Statement("type", "Article"), Statement("organization", "Department of Physics")]))
    assert (found.all("discipline"), found.problems) == ([], [])


@pytest.mark.slow
@pytest.mark.parametrize("host", ["era.library.ualberta.ca", "dspace.mit.edu", "krex.k-state.edu"])
def test_real_theses_that_name_a_department_mostly_get_a_first_level(shared, host):
    files = (path for path in (shared / "real/oai" / host).iterdir() if "records" in path.name.lower())
    roots = (root for path in files for root in etree.parse(path).iterfind(".//{*}record/{*}metadata/*"))
    theses = filter(is_thesis, (crosswalk(root) for root in roots if is_record(root)))
    units = ("Department", "Dept.", "Faculty", "School", "Program", "Centre", "Center")
    terms = ("organization", "publisher", "grantor", "contributor", "discipline", "description")
    named = [each for each in theses if any(u in (s.wording or s.value)[:300] for s in each.all(*terms) for u in units)]
    placed = [each for each in named if any(len(s.code or "") >= 4 for s in each.all("discipline"))]
    assert len(named) > 100
    assert len(placed) / len(named) >= 0.85
