"""The former home of `metadata_formats.fields`."""

from metadata_formats.fields import is_administrative

__all__ = ["is_administrative"]
