"""Reads the names of a source's own sets, which are evidence of disciplines and may be secrecy marks."""

from harvester import Client, HarvestError, RetryLater, Stopped
from oaihub_messages import Message
from oaipmh.ingest.format_selection import is_denial
from oaipmh.ingest.intake import Intake


def learn_set_names(intake: Intake, client: Client) -> tuple[list[str] | None, bool]:
    """Add the names to the source's progress, which keeps the known ones if ListSets fails.

    Return the repository's setSpecs (None after a failure), and whether it may have names that it did not give.
    """
    progress, specs = intake.source.progress, []
    try:
        for model in client.sets(min(client.options.retries, 1) if progress.sets_failing else None):
            progress.set_names[model.setSpec] = model.setName
            specs.append(model.setSpec)
    except (Stopped, RetryLater):
        raise
    except HarvestError as error:
        problem = Message(
            "sets.names_failed", "the names of the source's sets could not all be read: {cause}", cause=error
        )
        intake.run.report("sets", problem)
        progress.sets_failing = True
        # A repository that has given names before cannot claim that it has no ListSets.
        return None, bool(progress.set_names) or not is_denial(error)
    progress.sets_failing = False
    return [spec for spec in specs if spec], False
