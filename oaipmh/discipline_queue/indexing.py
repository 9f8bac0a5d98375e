"""Brings the queue's tables up to date. Each batch is prepared before the write lock is taken."""

from collections.abc import Mapping

from oaipmh.discipline_queue.agreement import judge
from oaipmh.discipline_queue.thesis_groups import id_of_single, load_decisions, read_theses
from oaipmh.store import Connection, Store, discipline_queue, sources
from oaipmh.store.discipline_queue import Count, GroupRow, Member, Rank

_BATCH = 500


def catch_up(store: Store) -> None:
    """Index the changed theses, and then count and rank the groups that they joined or left."""
    while _index_theses(store):
        pass
    while _rank_groups(store):
        pass


def _index_theses(store: Store) -> bool:
    """Index one batch. True if there was one."""
    with store.read() as connection:
        progress = discipline_queue.load_progress(connection)
        backlog = discipline_queue.backlog(connection, progress.change, _BATCH)
        if backlog is None:
            return False
        decided = set(load_decisions(connection))
        theses = read_theses(connection, backlog.item_ids)
    members: list[Member] = []
    groups: dict[int, GroupRow] = {}
    for thesis in theses:
        standing, code = thesis.standing, thesis.code
        rows = [GroupRow(group_id, thesis.source_id, group.kind) for group_id, (group, _) in thesis.groups.items()]
        if standing == "waiting":
            rank = Rank.SINGLE if decided.issuperset(thesis.groups) else Rank.UNLISTED
            single_id = id_of_single(thesis.source_id, thesis.item_id)
            rows.append(GroupRow(single_id, thesis.source_id, "thesis", rank, [Count(standing, code, 1)]))
        members += [Member(row.id, standing, thesis.item_id, code) for row in rows]
        groups.update((row.id, row) for row in rows)
    with store.write() as writer:
        if discipline_queue.advance(writer.connection, progress, backlog.last_change):
            discipline_queue.replace_members(writer.connection, backlog, members, list(groups.values()))
    return True


def _rank_groups(store: Store) -> bool:
    """Count and rank one batch of groups, and drop those in which no thesis waits. True if there was a batch."""
    with store.read() as connection:
        progress = discipline_queue.load_progress(connection)
        groups = discipline_queue.uncounted(connection, _BATCH)
        if not groups:
            return False
        group_ids = [group.id for group in groups]
        tallies = discipline_queue.tallies(connection, group_ids)
        decided = set(load_decisions(connection))
        set_names = {source.id: source.progress.set_names for source in sources.all_sources(connection)}
        for group in groups:
            group.tally = tallies[group.id]
        ranked = [group for group in groups if group.count("waiting")]
        for group in ranked:
            names = set_names.get(group.source_id, {})
            group.rank = Rank.UNLISTED if group.id in decided else _rank(connection, group, names)
    with store.write() as writer:
        if discipline_queue.advance(writer.connection, progress, progress.change):
            discipline_queue.save_groups(writer.connection, group_ids, ranked)
    return True


def _name_of(connection: Connection, group: GroupRow, set_names: Mapping[str, str]) -> str:
    """Return the name of a programme or a collection. An advisor's name does not bear on the rank."""
    if group.kind == "advisor":
        return ""
    theses = read_theses(connection, discipline_queue.member_ids(connection, group.id, ["waiting"], 1))
    return theses[0].name_of(group.id, set_names) if theses else ""


def _rank(connection: Connection, group: GroupRow, set_names: Mapping[str, str]) -> Rank:
    if group.count("waiting") == 1:
        return Rank.SINGLE
    return Rank.MIXED if judge(connection, group, _name_of(connection, group, set_names)).is_mixed else Rank.GROUP
