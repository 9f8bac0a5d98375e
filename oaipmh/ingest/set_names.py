"""Learns the names of a source's own sets, which are evidence of its theses' disciplines."""

from harvester import Batch, Client, HarvestError, Stopped
from oaipmh.ingest.intake import Intake


class SetNames:
    """Asks at most once in a run: when a record is in a set that we cannot name or, with `renew`, in any."""

    def __init__(self, intake: Intake, client: Client, renew: bool) -> None:
        self._intake, self._client, self._renew = intake, client, renew
        self._asked = False
        self._failure: HarvestError | None = None

    def learn_for(self, batch: Batch) -> Batch:
        """For the thread that fetches, since the names are needed before the batch's records are read."""
        names = self._intake.source.progress.set_names
        if self._asked or not any(self._renew or spec not in names for item in batch.items for spec in item.sets):
            return batch
        self._asked = True
        try:
            for each in self._client.sets(min(self._client.options.retries, 1)):
                names[each.setSpec] = each.setName
        except Stopped:
            raise
        except HarvestError as error:
            self._failure = error
        return batch

    def report(self) -> None:
        """For the thread that stores, which alone may change the run."""
        if self._failure:
            self._intake.run.report("sets", f"the names of the source's sets could not all be read: {self._failure}")
            self._failure = None
