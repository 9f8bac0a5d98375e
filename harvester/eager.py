"""Asks for the next page of a list as soon as this one has come, so that the server works while we parse."""

import re
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from xml.sax.saxutils import unescape

from harvester.options import MB
from harvester.transport import Reply, Transport

#: A smaller page is parsed too soon for this to matter, and a larger one should not have another beside it.
SIZES = range(MB // 4, 16 * MB)
_TOKEN = re.compile(rb"<resumptionToken[^<>]*>([!-;=-~]+)</resumptionToken>\s*</ListRecords>\s*</OAI-PMH>\s*$")
_TAIL = 2000


class Eager:
    """The token is only a guess from the page's last bytes. Its reply counts only if the parsed page agrees."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="eager")
        self._asked: tuple[Mapping[str, str], Future[Reply]] | None = None
        #: How many replies were asked for in vain.
        self.wasted = 0

    def close(self) -> None:
        self._thread.shutdown()

    def get(self, arguments: Mapping[str, str]) -> Reply:
        if arguments["verb"] != "ListRecords":
            return self._transport.get(arguments)
        asked, self._asked = self._asked, None
        if asked and asked[0] == arguments:
            reply = asked[1].result()
        else:
            if asked:
                self.wasted += 1
                wait([asked[1]])
            reply = self._transport.get(arguments)
        if token := _next_token(reply, arguments.get("resumptionToken")):
            following = {"verb": "ListRecords", "resumptionToken": token}
            self._asked = following, self._thread.submit(self._transport.get, following)
        return reply


def _next_token(reply: Reply, used: str | None) -> str | None:
    """A server that gives the same token again keeps the position itself, and must not be asked in vain."""
    found = used and reply.status == 200 and len(reply.body) in SIZES and _TOKEN.search(reply.body[-_TAIL:])
    token = unescape(found[1].decode()) if found else None
    return None if token == used else token
