"""With no --format, every record is stored, each in the richest format in which the source gives it."""

import json
from dataclasses import replace

import pytest

from tests.support.harvesting import QUICK, REFRESH, both, changes, etdms, named_in
from tests.support.repository import DAY, Reply, dc, on, replacing

UKETD = (
    '<uketddc xmlns="http://naca.central.cranfield.ac.uk/ethos-oai/2.0/" xmlns:dc="http://purl.org/dc/elements/1.1/">'
    "{}</uketddc>"
)
MODS = '<mods xmlns="http://www.loc.gov/mods/v3"><titleInfo><title>{}</title></titleInfo></mods>'


def fill(repository, count=30):
    """Every third record is given in ETD-MS too. Returns the titles that are to be served."""
    for number in range(count):
        repository.put(f"oai:test:{number}", dc(title=f"Plain {number}") if number % 3 else both(number))
    return sorted(f"{'Plain' if number % 3 else 'Rich'} {number}" for number in range(count))


def in_format(prefix, fault, **limits):
    limited = on(fault, **limits)
    return lambda request, reply: limited(request, reply) if prefix in request.path + str(request.query) else None


@pytest.mark.usefixtures("database")
def test_records_that_only_oai_dc_has_are_stored_too_and_no_later_run_changes_any(clock, north):
    titles = fill(north.repository)
    north.add()
    run = north.harvest()
    assert (run["added"], run["unchanged"], run["problems"], north.titles()) == (30, 0, [], titles)
    before = north.served()
    for options, days in [((), 1), (("--full",), 1), ((), 40)]:
        clock.now += days * DAY
        assert changes(north.harvest(*options)) == (0, 0, 0, 0)
        assert north.repository.asked("GetRecord") == []
    assert north.served() == before


def test_each_of_three_formats_gives_what_the_richer_ones_lack(north):
    for number in range(30):
        formats = {"oai_dc": dc(title=f"Plain {number}"), "mods": MODS.format("Middle"), "etd": etdms("Rich")}
        north.repository.put(f"oai:test:{number}", dict(list(formats.items())[: number % 3 + 1]))
    north.add()
    north.harvest()
    assert [title.split()[0] for title in north.titles()] == ["Middle"] * 10 + ["Plain"] * 10 + ["Rich"] * 10
    assert changes(north.harvest("--full")) == (0, 0, 0, 0)
    assert north.repository.asked("GetRecord") == []


def test_poorer_formats_are_not_listed_for_the_sake_of_one_record(north):
    for number in range(30):
        north.repository.put(f"oai:test:{number}", both(number) | {"mods": MODS.format("Middle")})
    del north.repository.records["oai:test:7"].metadata["etd"]
    north.add()
    north.harvest()
    north.harvest("--full")
    assert north.titles().count("Middle") == 1
    assert not [each for each in north.repository.requests if each.query.get("metadataPrefix") == "mods"]


def test_changes_are_followed_in_each_records_format(clock, north):
    repository = north.repository
    fill(repository, 6)
    north.add()
    north.harvest()
    repository.put("oai:test:0", dc(title="No longer rich"))
    repository.put("oai:test:1", both(1))
    repository.delete("oai:test:2")
    repository.delete("oai:test:3")
    assert changes(north.harvest()) == (0, 2, 2, 0)
    assert north.titles() == ["No longer rich", "Plain 4", "Plain 5", "Rich 1"]
    repository.put("late rich", both(8), datestamp="2001-01-01T00:00:00Z")
    repository.put("late plain", dc(title="Plain 9"), datestamp="2001-01-01T00:00:00Z")
    del repository.records["oai:test:4"]
    clock.now += 40 * DAY
    assert changes(north.harvest()) == (2, 0, 1, 0)
    assert north.titles() == ["No longer rich", "Plain 5", "Plain 9", "Rich 1", "Rich 8"]


@pytest.mark.parametrize("prefix", ["oai_dc", "etd"])
@pytest.mark.parametrize("tokens_expire", [False, True])
def test_a_listing_resumes_in_any_format_and_serves_no_record_in_a_poorer_one_meanwhile(north, prefix, tokens_expire):
    titles = fill(north.repository, 45)
    north.add()
    north.repository.faults.append(in_format(prefix, Reply(status=403), page=2, times=1))
    north.harvest(expect="incomplete" if prefix == "etd" else "failed")
    assert set(north.titles()) <= set(titles)
    if tokens_expire:
        north.repository.tokens.clear()
    assert north.harvest()["updated"] == 0
    assert north.titles() == titles


@pytest.mark.parametrize("skipping", [["etd"], ["etd", "oai_dc"]])
def test_a_record_that_a_list_skips_keeps_its_format(north, skipping):
    titles = fill(north.repository, 9)
    north.add()
    north.harvest()

    def skip(request, reply):
        before, _, rest = reply.body.partition(b"<record><header><identifier>oai:test:3<")
        return replace(reply, body=before + rest.partition(b"</record>")[2])

    north.repository.faults += [in_format(prefix, skip) for prefix in skipping]
    assert changes(north.harvest("--full")) == (0, 0, 0, 0)
    assert north.titles() == titles


@pytest.mark.parametrize("number", [0, 39])
def test_a_record_that_is_out_of_reach_in_the_rich_format_is_named_and_taken_in_it_later(north, number):
    titles = fill(north.repository, 45)
    north.add()

    def crash(request, reply):
        return Reply(status=500) if f"oai:test:{number}" in request.identifiers and b"Rich" in reply.body else None

    north.repository.faults.append(crash)
    assert named_in(north.harvest(expect="incomplete")) == {f"oai:test:{number}"}
    assert f"Plain {number}" in north.titles()
    north.repository.faults.clear()
    assert north.harvest()["updated"] == 1
    assert north.titles() == titles


def test_a_record_that_is_damaged_in_the_rich_format_is_taken_in_oai_dc_and_named(north):
    fill(north.repository, 4)
    north.add()
    north.repository.faults.append(replacing(b"Rich 3", b"</creator>"))
    assert named_in(north.harvest()) == {"oai:test:3"}
    assert north.titles() == ["Plain 1", "Plain 2", "Plain 3", "Rich 0"]


def test_a_format_that_the_source_gains_is_taken_up(north):
    north.repository.put("x", dc(title="Plain 1"), datestamp="2001-01-01T00:00:00Z")
    north.add()
    north.harvest()
    north.repository.put("x", both(1), datestamp="2001-01-01T00:00:00Z")
    north.harvest(env=REFRESH)
    assert north.titles() == ["Rich 1"]


def fill_as_eprints(repository):
    for number in range(25):
        fields = f"<dc:title>Rich {number}</dc:title>" if number >= 22 else "\n  "
        repository.put(f"oai:test:{number}", {"oai_dc": dc(title=f"Plain {number}"), "uketd_dc": UKETD.format(fields)})


@pytest.mark.parametrize(("options", "served"), [((), 25), (("--format", "uketd_dc"), 3)])
def test_empty_records_in_the_rich_format_are_not_rejected_nor_asked_for_again(north, options, served):
    fill_as_eprints(north.repository)
    north.add(*options)
    assert changes(north.harvest()) == (served, 0, 0, 0)
    assert north.titles()[-3:] == ["Rich 22", "Rich 23", "Rich 24"]
    north.harvest()
    assert (north.repository.asked("GetRecord"), north.status()["rejected"]) == ([], 0)


@pytest.mark.parametrize("options", [(), ("--format", "uketd_dc")])
def test_check_finds_a_source_usable_whose_first_records_are_empty_in_the_rich_format(north, oaihub, options):
    fill_as_eprints(north.repository)
    checkup = json.loads(oaihub("check", north.repository.url, *options, "--json", env=QUICK).stdout)
    assert checkup["usable"]
    assert all(finding["ok"] for finding in checkup["findings"])


def test_what_an_earlier_release_left_out_is_fetched_by_the_next_harvest(north, store):
    titles = fill(north.repository)
    north.add()
    progress = {
        "scope": f"{north.repository.url} *",
        "prefix": "etd",
        "since": north.repository.now,
        "listing": 3,
        "compared_at": store.now(),
        "left_out": "20 of the source's records are not offered in etd",
    }
    with store.write() as writer:
        writer.connection.exec_driver_sql("UPDATE sources SET progress = ?", (json.dumps(progress),))
    north.harvest()
    assert north.titles() == titles
    assert "not offered" not in north.oaihub("status").stdout


def test_a_migration_keeps_the_identifiers_of_records_in_every_format(north):
    def put(start):
        north.repository.records.clear()
        for name in ("Adams", "Baker"):
            plain = {"oai_dc": dc(title=f"On {name}", creator=name, date="2020")}
            north.repository.put(start + name, plain | ({"etd": etdms("Rich", name)} if name == "Adams" else {}))

    put("old:")
    north.add()
    north.harvest()
    before = {each["identifier"] for each in north.served()}
    put("new:")
    north.oaihub("source", "migrate", "north", "--apply", input="y\n")
    assert {each["identifier"] for each in north.served()} == before
    assert north.titles() == ["On Baker", "Rich"]


def test_a_source_keeps_its_rich_format_through_temporary_failures(north):
    titles = fill(north.repository, 6)
    north.repository.faults.append(in_format("etd", Reply(status=500), times=3))
    north.add()
    north.harvest()
    assert north.titles() == titles


def test_marc_is_harvested_though_each_record_is_wrapped_in_a_collection(north):
    namespace = "http://www.loc.gov/MARC21/slim"
    title = '<datafield tag="245"><subfield code="a">Rich</subfield></datafield>'
    wrapped = f'<collection xmlns="{namespace}"><record>{title}</record></collection>'
    north.repository.formats["marc21"] = namespace
    north.repository.put("oai:test:1", {"oai_dc": dc(title="Plain"), "marc21": wrapped})
    north.add()
    north.harvest()
    assert north.titles() == ["Rich"]


JPCOAR = (
    '<jpcoar xmlns="https://github.com/JPCOAR/schema/blob/master/2.0/" xmlns:dc="http://purl.org/dc/elements/1.1/">'
    "<dc:title>{}</dc:title><dc:type>doctoral thesis</dc:type></jpcoar>"
)


@pytest.mark.parametrize(
    ("rules", "titles"),
    [
        ("", ["Plain 1", "Plain 2", "Rich"]),
        ('[[rule]]\nxpath = "dc:source"\nto = "grantor"', ["Plain 0", "Plain 1", "Plain 2"]),
    ],
)
def test_a_source_that_moves_to_jpcoar_loses_no_record_and_no_rule(north, tmp_path, rules, titles):
    for number in range(3):
        north.repository.put(f"oai:test:{number}", dc(title=f"Plain {number}"))
    (path := tmp_path / "rules.toml").write_text(rules or "theses_only = false")
    north.add("--rules", path)
    north.harvest()
    for number, title in enumerate(("Rich", "")):
        north.repository.put(
            f"oai:test:{number}", {"oai_dc": dc(title=f"Plain {number}"), "jpcoar": JPCOAR.format(title)}
        )
    run = north.harvest()
    assert (run["deleted"], run["rejected"], north.titles()) == (0, 0, titles)
