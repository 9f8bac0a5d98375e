"""All that a store needs from a record's content to decide whether it may be served."""

import msgspec

from metadata_formats import secrecy
from metadata_formats.fingerprints import lookup_keys_of
from metadata_formats.record import Record


class Screening(msgspec.Struct, array_like=True, gc=False):
    classified: bool = False
    doubts: tuple[secrecy.Doubt, ...] = ()
    #: By which its copies are found.
    keys: list[int] = []

    @property
    def is_withheld(self) -> bool:
        """By its own words, before any release."""
        return self.classified or bool(self.doubts)


def screen(record: Record) -> Screening:
    assessment = secrecy.assess(record)
    if assessment.result == "classified":
        return Screening(True, (), lookup_keys_of(record))
    # An operator has to be able to type a wording, so it is kept on one line.
    doubts = tuple(secrecy.Doubt(doubt.place, " ".join(doubt.wording.split())) for doubt in assessment.doubts)
    return Screening(False, doubts, lookup_keys_of(record))
