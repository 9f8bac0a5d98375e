"""Parses XML strictly, and repairs it if that fails. A well-formed page never reaches the repair code."""

from harvester.repair.document import Broken, Document, parse, strict

__all__ = ["Broken", "Document", "parse", "strict"]
