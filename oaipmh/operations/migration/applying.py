"""Applies a migration plan to the store. The harvest that follows finds each record under its new identifier."""

from oaipmh.operations.migration.planning import Plan
from oaipmh.store import Writer, doubts, fingerprints, items, purging, records, rejections, rekeying
from oaipmh.store.items import STORED, Known
from oaipmh.store.records import Edit, Entry
from oaipmh.store.sources import Source
from oaipmh.uris import served_identifier


def apply_plan(writer: Writer, source: Source, plan: Plan, repository_id: str) -> None:
    connection = writer.connection
    new_identifiers = {item_id: new for item_id, (new, _) in plan.matches.sure.items()}
    owner_ids = {new: item_id for item_id, new in new_identifiers.items()}
    known = {old.known.id: old.known for old in plan.olds}
    withheld = records.by_item(connection, [old.known.id for old in plan.olds if old.withheld])
    # If the new software has no secrecy mark, the mark was more likely lost in the move than lifted.
    doubtful = doubts.with_marks(connection, withheld)
    to_suppress = {
        item_id
        for item_id, entry in withheld.items()
        if (entry.classified or item_id in doubtful)
        and item_id in new_identifiers
        and not plan.news[new_identifiers[item_id]].classified
    }
    for copy in plan.matches.copies:
        owner = known[owner_ids[copy.known.identifier]]
        if copy.known.id in withheld and withheld[copy.known.id].suppressed:
            to_suppress.add(owner.id)
        _retire(writer, copy.known, owner)
    moving = [item for item in known.values() if _needs_new_key(item, new_identifiers, plan)]
    rekeying.rekey(writer, moving, new_identifiers)
    # Bytes that were rejected under an old identifier must not be read later as another record's.
    rejections.clear_all(connection, source.id)
    to_suppress |= {owner_ids[new] for new in plan.matches.suspect if new in owner_ids}
    arriving = [Known(0, source.id, new) for new in plan.matches.suspect if new not in owner_ids]
    items.save(connection, arriving)
    _suppress(writer, [known[item_id] for item_id in sorted(to_suppress)] + arriving, source, repository_id)


def _needs_new_key(known: Known, identifiers: dict[int, str], plan: Plan) -> bool:
    if known.id in identifiers:
        return identifiers[known.id] != known.identifier
    return known.identifier in plan.news or known.identifier in plan.deleted


def _retire(writer: Writer, copy: Known, owner: Known) -> None:
    """Delete the second copy that a harvest made after the move. The older item keeps its identifier."""
    if "purged" in (copy.state, owner.state):
        purging.erase(writer, [copy, owner])
    elif copy.state in STORED:
        copy.state = "deleted"
        entry = records.by_item(writer.connection, [copy.id])[copy.id]
        records.publish(writer, [records.edit(entry, content=None, origin=None, classified=False, suppressed=False)])
        items.save_originals(writer.connection, {copy.id: None})
        fingerprints.forget(writer.connection, [copy.id])


def _suppress(writer: Writer, to_suppress: list[Known], source: Source, repository_id: str) -> None:
    """Suppress the items, including those that have not been harvested yet, so that they are never served."""
    entries = records.by_item(writer.connection, [item.id for item in to_suppress])
    unharvested = [item for item in to_suppress if item.id not in entries]
    wanted = [served_identifier(repository_id, source.name, item.identifier) for item in unharvested]
    edits = [records.edit(entry, suppressed=True) for entry in entries.values()]
    for item, identifier in zip(unharvested, records.unused(writer.connection, wanted), strict=True):
        edits.append(Edit(None, Entry(0, item.id, identifier, suppressed=True)))
    records.publish(writer, edits)
