"""The former home of `metadata_formats.degrees`."""

from metadata_formats.degrees import levels

__all__ = ["levels"]
