"""Learns the names of a source's own sets, which are evidence of its theses' disciplines."""

from collections.abc import Sequence

from harvester import Client, HarvestError, Item, Stopped
from oaipmh.ingest.intake import Intake


class SetNames:
    """Asks at most once in a run: when a record is in a set that we cannot name or, with `renew`, in any."""

    def __init__(self, intake: Intake, client: Client, renew: bool) -> None:
        self._intake, self._client, self._renew = intake, client, renew
        self._asked = False

    def learn_for(self, records: Sequence[Item]) -> None:
        names = self._intake.source.progress.set_names
        if self._asked or not any(self._renew or spec not in names for record in records for spec in record.sets):
            return
        self._asked = True
        try:
            for each in self._client.sets(min(self._client.options.retries, 1)):
                names[each.setSpec] = each.setName
        except Stopped:
            raise
        except HarvestError as error:
            self._intake.run.report("sets", f"the names of the source's sets could not all be read: {error}")
