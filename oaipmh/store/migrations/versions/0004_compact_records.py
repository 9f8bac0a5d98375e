"""Records go from JSON to the form of `metadata_formats.stored`. What is served stays the same."""

from contextlib import suppress

import msgspec
import zstandard
from alembic import op
from sqlalchemy import text

from harvester.packing import pack, unpack
from metadata_formats import Record, stored

revision = "0004"
down_revision = "0003"

_NEXT = text(
    "SELECT id, records.item_id, content, data FROM records LEFT JOIN originals ON originals.item_id = records.item_id "
    "WHERE id > :after AND content IS NOT NULL ORDER BY id LIMIT 100"
)
_CONTENT = text("UPDATE records SET content = :content WHERE id = :id")
_ORIGINAL = text("UPDATE originals SET data = :data WHERE item_id = :item_id")


def upgrade() -> None:
    connection, after = op.get_bind(), 0
    while rows := connection.execute(_NEXT, {"after": after}).all():
        contents, originals = [], []
        for after, item_id, old, packed in rows:
            # What is damaged stays as it is, for `verify` to name.
            with suppress(msgspec.DecodeError, UnicodeError, zstandard.ZstdError):
                content = stored.encode(msgspec.json.decode(old, type=Record))
                contents.append({"id": after, "content": content})
                originals.append({"item_id": item_id, "data": pack(unpack(packed or b"", old), content)})
        for statement, values in ((_CONTENT, contents), (_ORIGINAL, originals)):
            if values:
                connection.execute(statement, values)
