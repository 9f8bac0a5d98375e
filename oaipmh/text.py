"""Text files as editors save them."""


def decode(data: bytes) -> str:
    """With or without a byte-order mark, as UTF-16, or in the Chinese code page."""
    try:
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("gb18030", "replace")
