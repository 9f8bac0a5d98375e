"""What a side process does with a table's row. Reading the sheet is work enough for the main one."""

from harvester import Item
from metadata_formats import UnreadableMetadata
from metadata_formats.steps import Steps
from oaipmh.ingest.files.found import Found, Survey, Task
from oaipmh.ingest.files.keys import keying
from oaipmh.ingest.versions import Lineage, Made, Maker


class RowMaker(Maker):
    def making(self, original: bytes) -> Steps[Made]:
        """With the key that the row has unless it declares one."""
        found = Found(Item(None, original=original), "", is_unparsed=True)
        yield from keying(found, Task(self.options, None, self.reading, Survey("")))
        record, key, content = found.record, found.item.identifier, found.content
        if found.item.fault or record is None or key is None:
            raise UnreadableMetadata(found.item.fault)
        del found
        yield
        record = yield from self.reading.normalising(record, ())
        yield
        made = yield from self._storing(record, original, Lineage())
        made.key = key, content
        return made
