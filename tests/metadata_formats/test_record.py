import subprocess
import sys

import msgspec

from metadata_formats import Problem, Record, Statement
from tests.metadata_formats.examples import thesis


def test_a_record_survives_storage():
    stored = thesis(title="纽结", discipline="基础数学", date=["民國98年", "May"])
    assert msgspec.json.decode(msgspec.json.encode(stored), type=Record) == stored


def test_a_stored_row_decodes_even_with_fields_of_a_later_release():
    row = b'{"statements":[{"term":"title","value":"Knots"}],"problems":[{"kind":"k","term":"t","value":"v"}],'
    expected = Record([Statement("title", "Knots")], [Problem("k", "t", "v")])
    assert msgspec.json.decode(row + b'"later_field":[]}', type=Record) == expected


def test_importing_the_package_loads_no_slow_library():
    code = "import sys, metadata_formats; print({'opencc', 'langcodes', 'stdnum'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
