"""Former names of `disciplines.assignment`, for the modules that still import them."""

from metadata_formats.disciplines.assignment import NOT_ASSIGNED as NOT_PLACED
from metadata_formats.disciplines.assignment import SourceContext as Local

__all__ = ["NOT_PLACED", "Local"]
