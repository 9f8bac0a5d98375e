import subprocess
import sys


def test_importing_the_package_loads_no_slow_library():
    code = "import sys, metadata_formats; print({'opencc', 'langcodes', 'stdnum'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
