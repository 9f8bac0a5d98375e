"""Made-up MARC records, written as cataloguers write them: "245 10 $aKnots"."""

from harvester.repair.encodings import detect_encoding
from metadata_formats import crosswalk
from metadata_formats.marc import Field, MarcRecord, iso2709, marcxml

LEADER = "00000nam a2200000   4500"
UNIMARC_CODES = "100 $a20190601d2019    em y0chiy50      ea"


def field(line):
    """A tag may name its segment: "200/1 $AHost"."""
    name, _, rest = line.partition(" ")
    tag, _, segment = name.partition("/")
    if tag < "010":
        return Field(tag, data=rest, segment=segment or "0")
    indicators, *subfields = rest.split("$")
    pairs = tuple((each[0], each[1:]) for each in subfields)
    return Field(tag, pairs, indicators[:2].ljust(2), segment=segment or "0")


def marc(*lines, leader=LEADER, format=None):
    return MarcRecord(leader, tuple(map(field, lines)), format)


def element(*lines, **options):
    return marcxml.to_element(marc(*lines, **options))


def normalised(*lines, **options):
    return crosswalk(element(*lines, **options))


def lines_of(fields):
    return [each.tag + " " + "".join(f"${code}{value}" for code, value in each.subfields) for each in fields]


def iso2709_entries(data):
    return iso2709.entries(data, detect_encoding)
