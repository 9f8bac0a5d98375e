"""National identity numbers, which are left out whatever field they come in."""

import re

# Brazil's thesis repositories keep the CPF in a qualifier of creator, which their oai_dc flattens.
_BRAZILIAN = r"(?:CPF:? ?)?[0-9]{3}\.[0-9]{3}\.[0-9]{3}-[0-9]{2}|CPF:? ?[0-9]{11}"
# GB 11643: a district, a birthday, a serial number and a check character.
_CHINESE = r"[1-8][0-9]{5}(?:19|20)[0-9]{2}(?:0[1-9]|1[0-2])[0-3][0-9]{4}[0-9Xx]"
_NUMBER = re.compile(f"{_BRAZILIAN}|(?P<chinese>{_CHINESE})")


def is_identity_number(value: str) -> bool:
    if not 13 < len(value) < 20 or not (number := _NUMBER.fullmatch(value)):
        return False
    from stdnum.cn import ric

    return not number["chinese"] or ric.calc_check_digit(value) == value[-1].upper()
