"""Reads tables and the exports of reference managers into records, and writes CSV."""
