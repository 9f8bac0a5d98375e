"""All detection of secrecy, for every format. A record is public, doubtful or classified.

One value:  words (the table) → prefilter → forms, denials → labels, levels, stamps, sentences, remarks → marks
One record: records; with names, elements, marc, materials and rows for what the readers do not carry
Around it:  lists (sets, sheets, files and captions), about, unreadable
"""

from metadata_formats.secrecy.assessment import CLASSIFIED, DOUBTFUL, PUBLIC, Assessment, Doubt, Mark
from metadata_formats.secrecy.levels import plain_level
from metadata_formats.secrecy.lists import assess_name
from metadata_formats.secrecy.marks import TERM, find_marks
from metadata_formats.secrecy.names import names_secrecy_field
from metadata_formats.secrecy.records import DOUBT, assess, is_withheld, keep_marks, states_public
from metadata_formats.secrecy.unreadable import assess_unreadable

__all__ = [
    "CLASSIFIED",
    "DOUBT",
    "DOUBTFUL",
    "PUBLIC",
    "TERM",
    "Assessment",
    "Doubt",
    "Mark",
    "assess",
    "assess_name",
    "assess_unreadable",
    "find_marks",
    "is_withheld",
    "keep_marks",
    "names_secrecy_field",
    "plain_level",
    "states_public",
]
