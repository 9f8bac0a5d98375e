"""The faults. Each takes a repository of 30 records on three pages, and makes it misbehave."""

import re
import time

from tests.support.repository import Reply, dc, on, replacing

TOKEN = re.compile(rb"token-\d+")
#: Where this record is damaged, the right result may be to name it rather than give it.
VICTIM = "oai:test:14"


def text(sent, meant):
    def spoil(repository):
        repository.put(VICTIM, dc(title=meant), datestamp=repository.records[VICTIM].datestamp)
        sound = re.search("<dc:title>.*</dc:title>", dc(title=meant))[0].encode()
        repository.faults.append(replacing(sound, b"<dc:title>" + sent + b"</dc:title>"))

    return spoil


def always(fault):
    return lambda repository: repository.faults.append(on(fault, page=2))


def once(fault):
    return lambda repository: repository.faults.append(on(fault, page=2, times=1))


def error_once(code):
    return lambda repository: once(repository.error(code))(repository)


def gbk_page(repository):
    repository.put(VICTIM, dc(title="朱镕基的经济思想研究"))
    repository.faults.append(lambda _, reply: Reply(reply.body.decode().encode("gbk")))


def empty_pages(repository):
    def empty(request, reply):
        token = request.arguments["resumptionToken"]
        return repository.envelope(f"<ListRecords><resumptionToken>{token}</resumptionToken></ListRecords>")

    repository.faults.append(on(empty, page=2, times=30))


def odd_tokens(repository):
    def rename(request, reply):
        repository.tokens |= {f"{token}+a=b&c%2F": place for token, place in repository.tokens.items()}
        return Reply(TOKEN.sub(rb"\g<0>+a=b&amp;c%2F", reply.body))

    repository.faults.append(rename)


def crashing_record(repository):
    def crash(request, reply):
        return Reply(status=500) if VICTIM in request.identifiers and request.verb != "ListIdentifiers" else None

    repository.faults.append(crash)


def endless(repository):
    repository.tokens["again"] = ({"metadataPrefix": "oai_dc"}, 3, repository.order(repository.records["oai:test:19"]))
    repository.faults.append(replacing(b"></resumptionToken>", b">again</resumptionToken>"))


CASES = {
    "No fault": lambda repository: None,
    "A control character": text(b"heat\x0btransfer", "heat transfer"),
    "A bare `&`": text(b"R&D policy", "R&D policy"),
    "A bare `<`": text(b"p < 0.05", "p < 0.05"),
    "An HTML entity": text(b"caf&eacute;", "café"),
    "Surrogate references": text(b"&#55362;&#57271;", "𠮷"),
    "One record in Windows-1252": text("Étude générale".encode("cp1252"), "Étude générale"),
    "GBK declared as UTF-8": gbk_page,
    "A PHP warning before the root": always(replacing(b"<?xml", b"<br /><b>Warning</b>: no index<br />\n<?xml")),
    "One record beyond repair": always(replacing(b"Q&amp;A 14<", b"</dc:creator><")),
    "A page cut off, once": once(lambda _, reply: Reply(reply.body[: len(reply.body) // 2])),
    "HTML with status 200, once": once(Reply(b"<html><body>Maintenance</body></html>")),
    "503 with Retry-After in seconds": once(Reply(status=503, headers={"Retry-After": "1"})),
    "429 with Retry-After as a date": once(Reply(status=429, headers={"Retry-After": "Wed, 21 Oct 2015 07:28:00 GMT"})),
    "500, once": once(Reply(status=500)),
    "A dropped connection, once": once(Reply(status=None)),
    "A stall, once": once(lambda *_: time.sleep(60)),
    "Tokens with `+`, `=`, `&` and `%2F`": odd_tokens,
    "30 empty pages": empty_pages,
    "A token refused, once": error_once("badResumptionToken"),
    "noRecordsMatch mid-list, once": error_once("noRecordsMatch"),
    "A list that ends short of its size": always(lambda _, reply: Reply(TOKEN.sub(b"", reply.body))),
    "One record crashes its page": crashing_record,
    "The last page repeats for ever": endless,
}
