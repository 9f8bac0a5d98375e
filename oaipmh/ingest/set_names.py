"""Learns the names of a source's own sets, which are evidence of disciplines and may be secrecy marks."""

from typing import NamedTuple

from harvester import Client, HarvestError, RetryLater, Stopped
from harvester.datestamps import DAY
from harvester.errors import ServerFault, TransientError, Unreadable
from oaipmh.ingest.intake import Intake

#: A ListSets that has failed for this long is taken as broken.
_LONGEST_WAIT = 7 * DAY


class SetList(NamedTuple):
    #: The sets that the repository has now; None if ListSets failed.
    specs: list[str] | None
    #: True if a later run is likely to learn the names that this one could not.
    is_delayed: bool = False


def learn_set_names(intake: Intake, client: Client) -> SetList:
    """Known names are kept if ListSets fails."""
    progress, specs = intake.source.progress, []
    try:
        for each in client.sets(min(client.options.retries, 1) if progress.sets_failing_since else None):
            progress.set_names[each.setSpec] = each.setName
            specs.append(each.setSpec)
    except (Stopped, RetryLater):
        raise
    except HarvestError as error:
        intake.run.report("sets", f"the names of the source's sets could not all be read: {error}")
        now = intake.store.now()
        progress.sets_failing_since = progress.sets_failing_since or now
        # Some servers crash on ListSets every time.
        has_never_worked = not progress.set_names and isinstance(error, ServerFault | Unreadable)
        may_pass = isinstance(error, TransientError) and not has_never_worked
        return SetList(None, may_pass and now - progress.sets_failing_since < _LONGEST_WAIT)
    progress.sets_failing_since = None
    return SetList([spec for spec in specs if spec])
