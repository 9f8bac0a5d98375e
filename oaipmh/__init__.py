"""The oaihub server: store, provider, ingest, jobs and commands."""
