"""Decodes small text files, such as settings and rules, in whichever encoding an editor saved them."""

from harvester.repair.encodings import detect_encoding, wide_codec


def decode(data: bytes) -> str:
    """Return the file's text. Bytes in no known encoding become U+FFFD."""
    if codec := wide_codec(data):
        return data.decode(codec, "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode(detect_encoding(data) or "utf-8-sig", "replace")
