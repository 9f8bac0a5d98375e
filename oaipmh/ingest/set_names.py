"""Learns the names of a source's own sets, which are evidence of disciplines and may be secrecy marks."""

from typing import NamedTuple

from harvester import Client, HarvestError, RetryLater, Stopped
from oaihub_messages import Message
from oaipmh.ingest.format_selection import is_denial
from oaipmh.ingest.intake import Intake


class SetList(NamedTuple):
    #: The sets that the repository has now; None if ListSets failed.
    specs: list[str] | None
    #: True if the repository may have names that it did not give.
    lacks_names: bool = False


def learn_set_names(intake: Intake, client: Client) -> SetList:
    """Known names are kept if ListSets fails."""
    progress, specs = intake.source.progress, []
    try:
        for each in client.sets(min(client.options.retries, 1) if progress.sets_failing else None):
            progress.set_names[each.setSpec] = each.setName
            specs.append(each.setSpec)
    except (Stopped, RetryLater):
        raise
    except HarvestError as error:
        problem = Message(
            "sets.names_failed", "the names of the source's sets could not all be read: {cause}", cause=error
        )
        intake.run.report("sets", problem)
        progress.sets_failing = True
        # A repository that has given names before cannot claim that it has no ListSets.
        return SetList(None, bool(progress.set_names) or not is_denial(error))
    progress.sets_failing = False
    return SetList([spec for spec in specs if spec])
