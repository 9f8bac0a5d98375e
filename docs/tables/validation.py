"""The tables of validating.md: the checks that each module defines."""

import re
from types import ModuleType

from docs.tables import Rows
from metadata_formats import validation
from metadata_formats.validation import basic, materials, thesis
from metadata_formats.validation.findings import Check
from oaipmh.quality import file_validation

_RECORDING_RULES = (thesis.TITLE, thesis.SECOND_TITLE, thesis.NOT_A_DATE, thesis.ADVICE)
_MINIMAL = (thesis.MISSING, thesis.NOT_A_THESIS, thesis.ESTIMATED, thesis.UNPLACED)


def _checks(*modules: ModuleType, without: tuple[Check, ...] = ()) -> Rows:
    yield "Check", "Severity", "Problem"
    defined = (each for module in modules for each in vars(module).values() if isinstance(each, Check))
    for check in dict.fromkeys(defined):
        if check not in without:
            yield f"`{check.name}`", check.severity, re.sub(r"\{(\w+)\}", r"*\1*", check.problem.en)


def every_profile() -> Rows:
    return _checks(validation, file_validation)


def terms_and_schemes() -> Rows:
    return _checks(basic)


def recording_rules() -> Rows:
    return _checks(thesis, without=(basic.MISFIT, *_MINIMAL))


def minimal() -> Rows:
    return _checks(thesis, without=(basic.MISFIT, *_RECORDING_RULES))


def datasets() -> Rows:
    return _checks(materials)
