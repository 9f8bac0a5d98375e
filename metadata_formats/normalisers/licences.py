"""Finds the address of a licence in a statement of rights."""

import re
from functools import lru_cache

from metadata_formats.normalisers.links import web_address
from metadata_formats.text import fold

_ADDRESS = re.compile(
    r"(?:https?://|(?<![\w./-]))(?:www\.)?(?:creativecommons\.org/(?:licenses|publicdomain)|(?:opensource|apache|gnu|spdx)\.org/licenses?"
    r"|opendatacommons\.org/licenses|nationalarchives\.gov\.uk/doc)/[\w./-]*[\w/]",
    re.ASCII,
)
# A licence among the files of a DSpace item is the depositor's grant to the repository.
# HAL lists plain copyright among its licences.
_OTHER_ADDRESS = re.compile(r"https?://(?!\S*/bitstreams?/|\S*/copyright/?$)\S*(?:licen[cs]|lizenz)\S*", re.IGNORECASE)
# The conditions of Creative Commons, in the order of its addresses.
_CONDITIONS = {
    "nc": r"nc\b|non.?commercial|no.?comercial|n[aã]o.?comercial|nicht.?kommerziell|pas d.utilisation commerciale"
    "|非商业性(?:使用)?|非营利|非営利",
    "nd": r"nd\b|no.?deriv\w*(?: works)?|sin.?(?:obra.?)?derivadas?|sem.?derivações|keine.?bearbeitung\w*"
    "|pas de modification|禁止演绎|禁止改作|改変禁止",
    "sa": r"sa\b|share.?alike|compartir.?igual|compartilha.?igual|weitergabe unter gleichen bedingungen"
    "|partage dans les mêmes conditions|相同方式(?:共享|分享)|継承",
}
_ATTRIBUTION = "cc.?by|attribution|atribución|reconocimiento|atribuição|namensnennung|署名|姓名标示|表示"
_ANY_CONDITION = "|".join(_CONDITIONS.values())
_NAME = re.compile(
    rf"(?:{_ATTRIBUTION})(?P<conditions>(?:\W{{0,3}}(?:{_ANY_CONDITION})){{0,2}})\W{{0,3}}"
    r"(?:licen[cs]e,? )?(?:v|version )?(?P<version>[1-3]\.0|2\.5|4\.0|(?<=-)4)(?![\d.]\d|\d)[ -]?(?P<rest>.*)"
)
# Creative Commons shows one licence on several pages.
_PAGE_OF_LICENCE = re.compile(r"(?<=/)(?:deed|legalcode)[\w.-]*$")
_NOT_OF_THE_WORK = re.compile(r"\bnot (?:\w+ ){0,2}under\b|all rights reserved\W+except", re.IGNORECASE)
_ZERO = re.compile(r"\bcc0\b|\bcc zero\b|creative commons zero")
# Before version 4.0, each country had a licence of its own.
_PORTS = {
    "": r"$|unported|generic|international|licen[cs]e|[().,]",
    "igo/": r"igo\b",
    "us/": r"united states|us\b",
    "uk/": "uk: england",
    "au/": "australia",
    "ca/": "canada",
    "nz/": "new zealand",
    "de/": r"germany|deutschland|de\b",
    "fr/": "france",
    "es/": "spain|españa",
    "br/": "bra[sz]il",
    "cz/": "czech",
    "cn/": "china|中国大陆",
    "tw/": "taiwan|台湾",
}


def _address_of_name(text: str) -> str | None:
    """Return the address of a Creative Commons licence. A name without a version has none."""
    if "public domain mark" in text:
        return "https://creativecommons.org/publicdomain/mark/1.0/"
    if _ZERO.search(text):
        return "https://creativecommons.org/publicdomain/zero/1.0/"
    if not (name := _NAME.search(text)):
        return None
    conditions = name["conditions"]
    code = "-".join(["by", *(code for code, words in _CONDITIONS.items() if re.search(words, conditions))])
    if name["version"].startswith("4"):
        return f"https://creativecommons.org/licenses/{code}/4.0/"
    if name["version"] == "1.0":
        code = code.replace("nc-nd", "nd-nc")
    port = next((port for port, words in _PORTS.items() if re.match(words, name["rest"])), None)
    return None if port is None else f"https://creativecommons.org/licenses/{code}/{name['version']}/{port}"


@lru_cache(maxsize=4096)
def licence_in(text: str) -> str | None:
    """Return the address of the licence that a text gives or names. A statement of copyright is no licence."""
    if _NOT_OF_THE_WORK.search(text):
        return None
    if address := _OTHER_ADDRESS.fullmatch(text) or _ADDRESS.search(text):
        url = _PAGE_OF_LICENCE.sub("", address[0])
        return web_address(url if "://" in url else f"https://{url}")
    return _address_of_name(fold(text).lower().replace("_", "-"))
