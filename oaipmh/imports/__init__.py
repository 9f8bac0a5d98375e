"""Imports records from files: reading them, matching rows with stored records, and the dry run."""
