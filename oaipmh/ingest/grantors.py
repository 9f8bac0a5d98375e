"""Looks up a source's grantors in the store's list of universities, and keeps the answers as amendments.

Each distinct text is looked up once. `transform` applies the amendments, and uses the shipped list for a text that
is new. Where the store knows better, the result is put right before it is stored, so no record is written twice.
"""

from collections.abc import Collection, Iterable

import msgspec

from metadata_formats import grantors, reading_version
from metadata_formats.amendments import Amendment
from metadata_formats.fingerprints import screen
from metadata_formats.stored import pack
from metadata_formats.theses.universities import with_universities
from metadata_formats.university_list import University, name_key
from oaipmh.ingest.transform import Results, TransformContext, TransformedRecord, encode_record
from oaipmh.store import Connection, Store, amendments, sources, universities
from oaipmh.store.sources import Source

NO_UNIVERSITY = grantors.default_amendment(None)


def version_for(connection: Connection, source: Source) -> str:
    """Return a text that changes whenever one of the source's grantors could mean another university."""
    return f"{universities.version(connection)} {source.config.university or ''} {reading_version()}"


def look_up(
    connection: Connection, source_name: str, texts: Collection[str]
) -> tuple[dict[str, Amendment], list[University]]:
    """Return the amendment for each text, and the local entries that they need."""
    authority, source = universities.StoredAuthority(connection), sources.find(connection, source_name)
    own = authority.get(source.config.university) if source and source.config.university else None
    authority.read_ahead(name_key(text) for text in texts if len(text) <= grantors.MAX_LENGTH)
    found = {text: grantors.resolve(text, authority, own) for text in texts}
    made = {
        text: grantors.amendment_for(text, answer) if text else grantors.default_amendment(own)
        for text, answer in found.items()
    }
    return made, [answer.university for answer in found.values() if answer.university and answer.is_new]


def save(connection: Connection, source: Source, answers: dict[str, Amendment], local: list[University]) -> None:
    universities.add_local(connection, local, "grantor")
    amendments.save_grantors(connection, source.id, answers)


def learn(store: Store, source: Source, known: dict[str, Amendment], texts: Iterable[str]) -> None:
    """Look up the texts that are not in `known`, and add their amendments to it and to the store."""
    if new := [text for text in dict.fromkeys(texts) if text not in known]:
        with store.read() as connection:
            answers, local = look_up(connection, source.name, new)
        with store.write() as writer:
            save(writer.connection, source, answers, local)
        known.update(answers)


def with_stored_universities(store: Store, source: Source, context: TransformContext, results: Results) -> Results:
    """Return the results with the universities of the store's list."""
    known = context.reading.grantors
    made = {original: result for original, result in results.items() if isinstance(result, TransformedRecord)}
    learn(store, source, known, (text for result in made.values() for text in result.grantors))
    amended = dict(results)
    for original, result in made.items():
        if not result.grantors.items() <= known.items():
            record, applied = with_universities(result.record, known)
            content, sets, prefixes = encode_record(record, context.source)
            amended[original] = msgspec.structs.replace(
                result,
                content=content,
                sets=sets,
                prefixes=prefixes,
                screening=screen(record),
                packed=pack(original, content),
                grantors=applied,
            )
    return amended
