"""Summarises a record for the store, which decides from the summary whether the record may be served."""

import msgspec

from metadata_formats import secrecy
from metadata_formats.fingerprints import lookup_keys_of
from metadata_formats.record import Record


class Screening(msgspec.Struct, array_like=True, gc=False):
    classified: bool = False
    doubts: tuple[secrecy.Doubt, ...] = ()
    #: The lookup keys by which copies of the record are found.
    keys: list[int] = []

    @property
    def is_withheld(self) -> bool:
        """True if the record's own content withholds it. An operator may still release it."""
        return self.classified or bool(self.doubts)


def screen(record: Record) -> Screening:
    assessment = secrecy.assess(record)
    if assessment.result == "classified":
        return Screening(True, (), lookup_keys_of(record))
    # An operator has to be able to type a wording, so it is kept on one line.
    doubts = tuple(secrecy.Doubt(doubt.place, " ".join(doubt.wording.split())) for doubt in assessment.doubts)
    return Screening(False, doubts, lookup_keys_of(record))
