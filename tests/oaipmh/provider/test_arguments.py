import base64

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from oaipmh.provider import arguments
from oaipmh.provider.arguments import VERBS
from tests.support.provider import error_of, item, named, text

LIST = "verb=ListRecords&metadataPrefix=oai_dc"
REFUSED = {
    "badVerb": ["", "verb=", "verb=identify", "verb=Identify&verb=Identify", "metadataPrefix=oai_dc", "verb=%00%ff"],
    "badArgument": [
        "verb=Identify&set=a",
        "verb=Identify&=",
        "verb=Identify&%0b<=1",
        "verb=ListSets&resumptionToken=",
        "verb=ListSets&resumptionToken=a%00",
        "verb=ListMetadataFormats&identifier=",
        "verb=GetRecord&metadataPrefix=oai_dc",
        "verb=GetRecord&identifier=oai:a.b:c",
        'verb=GetRecord&metadataPrefix=oai_dc&identifier=invalid"id',
        "verb=GetRecord&metadataPrefix=oai_dc&identifier=a%25zz",
        "verb=ListRecords",
        "verb=ListIdentifiers&from=2020-01-01",
        "verb=ListRecords&metadataPrefix=a b",
        f"{LIST}&metadataPrefix=oai_dc",
        f"{LIST}&resumptionToken=a",
        f"{LIST}&set=",
        f"{LIST}&set=a::b",
        f"{LIST}&set=理学",
        f"{LIST}&from=junk",
        f"{LIST}&from=2020-02-30",
        f"{LIST}&from=0000-01-01",
        f"{LIST}&from=2020-01",
        f"{LIST}&from=２０２０-01-01",
        f"{LIST}&from=2020-01-01%0a",
        f"{LIST}&until=2020-01-01T00:00:00",
        f"{LIST}&until=2020-01-01T00:00:00.5Z",
        f"{LIST}&until=2020-01-01T25:00:00Z",
        f"{LIST}&from=2020-01-01&until=2020-01-02T00:00:00Z",
        f"{LIST}&from=2020-01-02&until=2020-01-01",
    ],
    "badResumptionToken": [
        "verb=ListSets&resumptionToken=a",
        "verb=ListRecords&resumptionToken=junk",
        "verb=ListIdentifiers&resumptionToken=理<学>",
    ],
    "cannotDisseminateFormat": [
        "verb=ListRecords&metadataPrefix=none",
        f"verb=GetRecord&metadataPrefix=none&identifier={named('1')}",
    ],
    "idDoesNotExist": [
        "verb=ListMetadataFormats&identifier=oai:a.b:c",
        "verb=GetRecord&metadataPrefix=oai_dc&identifier=oai:a.b:c",
    ],
    "noRecordsMatch": [f"{LIST}&set=nothing", f"{LIST}&until=0001-01-01", f"{LIST}&from=9999-12-31&until=9999-12-31"],
}


@pytest.mark.usefixtures("shared", "database")
@pytest.mark.parametrize("code", REFUSED)
def test_each_wrong_request_gets_its_error_with_a_message(provider, code):
    provider.put(item("1"))
    for query in REFUSED[code]:
        root = provider.raw(query)
        assert (error_of(root), query) == (code, query)
        assert text(root, "error")
        echoed = dict(root.find("{*}request").attrib)
        assert bool(echoed) == (code not in ("badVerb", "badArgument"))


def test_the_request_is_echoed(provider):
    arguments = {"verb": "ListRecords", "metadataPrefix": "qdc", "from": "2020-01-01", "set": "level:master"}
    assert dict(provider.raw(arguments).find("{*}request").attrib) == arguments


NAMES = st.sampled_from(["identifier", "metadataPrefix", "from", "until", "set", "resumptionToken"]) | st.text()
VALUES = (
    st.sampled_from(["oai_dc", "thesis", "2020-01-01", "type:thesis", named("1")])
    | st.text()
    | st.text("a:/?#[]@%&=+1.-é ", max_size=12)
)


@pytest.mark.usefixtures("shared", "database")
@settings(derandomize=True, max_examples=150, deadline=None, suppress_health_check=list(HealthCheck))
@given(verb=st.sampled_from(sorted(VERBS)), arguments=st.dictionaries(NAMES, VALUES, max_size=3))
def test_any_request_gets_a_valid_answer(provider, verb, arguments):
    assert text(provider.raw(arguments | {"verb": verb}), "responseDate")


@pytest.mark.usefixtures("database")
def test_a_token_that_was_damaged_or_made_up_is_refused(provider):
    provider.put(*(item(str(n)) for n in range(5)))
    token = text(provider.ask("ListRecords", metadataPrefix="oai_dc"), "resumptionToken")
    wrong = [token[:-1], token[1:], token + "A", token.swapcase(), base64.b64encode(b"\x91" * 9000).decode()]
    wrong.append(arguments.encode_token(arguments.Position("ListRecords", "oai_dc", "a\0")))
    assert {error_of(provider.ask("ListRecords", resumptionToken=each)) for each in wrong} == {"badResumptionToken"}
    assert error_of(provider.ask("ListIdentifiers", resumptionToken=token)) == "badResumptionToken"
