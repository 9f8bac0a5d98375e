"""Finds national identity numbers, which are removed from every field."""

import re

# Brazil's thesis repositories keep the CPF in a qualifier of creator, which their oai_dc flattens.
_BRAZILIAN = r"(?:CPF:? ?)?[0-9]{3}\.[0-9]{3}\.[0-9]{3}-[0-9]{2}|CPF:? ?[0-9]{11}"
# GB 11643: a district, a birthday, a serial number and a check character.
_CHINESE = r"[1-8][0-9]{5}(?:19|20)[0-9]{2}(?:0[1-9]|1[0-2])[0-3][0-9]{4}[0-9Xx]"
_IDENTITY_NUMBER = re.compile(f"{_BRAZILIAN}|(?P<chinese>{_CHINESE})")
# Not as part of a longer number, a web address or a DOI.
_IDENTITY_NUMBER_IN_TEXT = re.compile(f"(?<![0-9A-Za-z/=._-])(?:{_BRAZILIAN}|{_CHINESE})(?![0-9A-Za-z])")
_LONG_NUMBER = re.compile("[0-9][0-9.]{10}")


def is_identity_number(value: str) -> bool:
    if not 13 < len(value) < 20 or not (number := _IDENTITY_NUMBER.fullmatch(value)):
        return False
    from stdnum.cn import ric

    return not number["chinese"] or ric.calc_check_digit(value) == value[-1].upper()


def may_have_identity_number(text: str) -> bool:
    return _LONG_NUMBER.search(text) is not None


def mask_identity_numbers(text: str) -> str:
    """Replace each identity number in the text with ***."""
    return _IDENTITY_NUMBER_IN_TEXT.sub(lambda match: "***" if is_identity_number(match[0]) else match[0], text)
