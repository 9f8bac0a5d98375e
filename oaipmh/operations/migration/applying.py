"""Carries a plan out in the store. The harvest that follows then finds each record under its new identifier."""

from oaipmh.operations.migration.planning import Plan
from oaipmh.store import Writer, doubts, fingerprints, items, purging, records, rejections, rekeying
from oaipmh.store.items import STORED, Known
from oaipmh.store.records import Edit, Entry
from oaipmh.store.sources import Source
from oaipmh.uris import served_identifier


def apply_plan(writer: Writer, source: Source, plan: Plan, repository_id: str) -> None:
    connection = writer.connection
    identifiers = {item_id: new for item_id, (new, _) in plan.matches.sure.items()}
    heirs = {new: item_id for item_id, new in identifiers.items()}
    known = {old.known.id: old.known for old in plan.olds}
    hidden = [old.known.id for old in plan.olds if old.withheld]
    entries = records.by_item(connection, hidden)
    # A classification that the new software lacks was more likely lost in the move than lifted.
    doubtful = doubts.with_marks(connection, entries)
    suppressing = {
        each
        for each, entry in entries.items()
        if (entry.classified or each in doubtful)
        and each in identifiers
        and not plan.news[identifiers[each]].classified
    }
    for copy in plan.matches.copies:
        heir = known[heirs[copy.known.identifier]]
        if copy.known.id in entries and entries[copy.known.id].suppressed:
            suppressing.add(heir.id)
        _retire(writer, copy.known, heir)
    moving = [each for each in known.values() if _moves(each, identifiers, plan)]
    rekeying.rekey(writer, moving, identifiers)
    # Bytes that were rejected under an old identifier must not be read later as another record's.
    rejections.clear_all(connection, source.id)
    suppressing |= {heirs[new] for new in plan.matches.suspect if new in heirs}
    arriving = [Known(0, source.id, new) for new in plan.matches.suspect if new not in heirs]
    items.save(connection, arriving)
    known |= {each.id: each for each in arriving}
    _suppress(writer, [known[each] for each in sorted(suppressing)] + arriving, source, repository_id)


def _moves(known: Known, identifiers: dict[int, str], plan: Plan) -> bool:
    if known.id in identifiers:
        return identifiers[known.id] != known.identifier
    return known.identifier in plan.news or known.identifier in plan.deleted


def _retire(writer: Writer, copy: Known, heir: Known) -> None:
    """A harvest had brought the record again as a new one. The older identifier is the one that stays."""
    if "purged" in (copy.state, heir.state):
        purging.erase(writer, [copy, heir])
    elif copy.state in STORED:
        copy.state = "deleted"
        entry = records.by_item(writer.connection, [copy.id])[copy.id]
        records.publish(writer, [records.edit(entry, content=None, origin=None, classified=False, suppressed=False)])
        items.save_originals(writer.connection, {copy.id: None})
        fingerprints.forget(writer.connection, [copy.id])


def _suppress(writer: Writer, chosen: list[Known], source: Source, repository_id: str) -> None:
    """Also those that are yet to be harvested, so that they are never in view."""
    entries = records.by_item(writer.connection, [each.id for each in chosen])
    coming = [each for each in chosen if each.id not in entries]
    wanted = [served_identifier(repository_id, source.name, each.identifier) for each in coming]
    edits = [records.edit(entry, suppressed=True) for entry in entries.values()]
    for each, identifier in zip(coming, records.unused(writer.connection, wanted), strict=True):
        edits.append(Edit(None, Entry(0, each.id, identifier, suppressed=True)))
    records.publish(writer, edits)
