"""Learns the names of a source's own sets, which are evidence of disciplines and may be secrecy marks."""

from harvester import Client, HarvestError, RetryLater, Stopped
from oaipmh.ingest.intake import Intake


def learn_set_names(intake: Intake, client: Client) -> list[str] | None:
    """Returns the specs that the repository has now, or None if ListSets failed. Known names are then kept."""
    specs = []
    try:
        for each in client.sets(min(client.options.retries, 1)):
            intake.source.progress.set_names[each.setSpec] = each.setName
            specs.append(each.setSpec)
    except (Stopped, RetryLater):
        raise
    except HarvestError as error:
        intake.run.report("sets", f"the names of the source's sets could not all be read: {error}")
        return None
    return [spec for spec in specs if spec]
