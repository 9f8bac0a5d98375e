"""All detection of secrecy, for every format. A record is public, doubtful or classified.

The words are in vocabularies/secrecy.tsv. `find_marks` decides about one value, in this order:

1. A secrecy field is classified if it has a known level, public if it is blank or says so, and otherwise doubtful.
2. Any other value has no mark unless it contains a trigger word from the table. A garbled word counts too.
3. The text is folded, unticked options are removed, and printed rules and blank fields are masked.
4. A level after a label (密级：内部) is judged as in step 1.
5. Declassification (已解密) and negations (不涉密) are masked.
6. Stamps (机密★10年) and remarks (本论文涉密) are found in the rest. Notes are read more strictly than prose.
7. A few ambiguous marks become doubts. In a note or a title, declassification cancels the levels beside it.

Marks outside the statements (in skipped XML, MARC fields, table cells, set names) are copied into the record by
`keep_marks`. `assess` then looks at all the marks of a record, and the strictest one decides.
"""

from metadata_formats.secrecy.field_names import names_secrecy_field
from metadata_formats.secrecy.levels_and_denials import plain_level
from metadata_formats.secrecy.marks_in_values import TERM, find_marks
from metadata_formats.secrecy.records import DOUBT, assess, is_withheld, keep_marks, states_public
from metadata_formats.secrecy.set_and_file_names import assess_name
from metadata_formats.secrecy.words import CLASSIFIED, DOUBTFUL, PUBLIC, Assessment, Doubt, Mark
from metadata_formats.secrecy.xml import assess_unreadable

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
