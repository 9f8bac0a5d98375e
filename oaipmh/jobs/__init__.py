"""Runs harvests on a schedule or on request, and sends alerts when they fail."""
