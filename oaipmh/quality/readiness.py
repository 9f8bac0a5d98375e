"""How many theses are ready for each service that harvests or indexes them, and which fields hold back the rest."""

from collections import Counter
from typing import NamedTuple

import msgspec

from metadata_formats.consumers import CONSUMERS
from oaihub_messages.translation import Text


class Gap(NamedTuple):
    label: Text
    remedy: Text


#: What to say of each field that a consumer may miss.
GAPS = {
    "title": Gap(Text("No title"), Text("Give the title.")),
    "creator": Gap(Text("No author"), Text("Give the author as a creator, not as a contributor.")),
    "date": Gap(Text("No date"), Text("Give the date of the degree, the defence or the publication.")),
    "statedDate": Gap(
        Text("No stated date"), Text("Give the date of the degree or the defence. The date of deposit does not count.")
    ),
    "url": Gap(Text("No web address"), Text("Give the address of the thesis's page or file as an identifier.")),
    "accessStatus": Gap(
        Text("No access status"),
        Text(
            "Say in each record whether the full text is open. If all are alike, we can set a default for the source."
        ),
    ),
    "openAccess": Gap(
        Text("Not open access"), Text("Nothing needs to be corrected. OpenAIRE 3 harvests only open records.")
    ),
    "embargoEnd": Gap(Text("An embargo without an end"), Text("Give the day on which the embargo ends.")),
    "abstract": Gap(Text("No abstract"), Text("Give the whole abstract.")),
    "subject": Gap(Text("No subject"), Text("Give keywords or a discipline.")),
    "grantor": Gap(Text("No university"), Text("Give the university that granted the degree.")),
}


class MissingField(msgspec.Struct):
    field: str
    theses: int


class Readiness(msgspec.Struct):
    consumer: str
    name: str
    #: The number of theses that have every required field, and their share of all theses.
    ready: int
    share: float
    #: The most frequent first. A thesis that lacks several fields counts under each.
    missing: list[MissingField]


def readiness_of(theses: Counter[frozenset[str]]) -> list[Readiness]:
    """Return each consumer's figures, from the numbers of theses by the fields that they lack. Empty without theses."""
    found = []
    for key, (name, fields) in CONSUMERS.items() if theses else ():
        ready = sum(count for missing, count in theses.items() if missing.isdisjoint(fields))
        lacking = Counter({field: sum(n for missing, n in theses.items() if field in missing) for field in fields})
        rows = [MissingField(field, count) for field, count in lacking.most_common() if count]
        found.append(Readiness(key, name, ready, round(ready / theses.total(), 4), rows))
    return found
