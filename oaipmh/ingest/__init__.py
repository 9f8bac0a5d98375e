"""The one path into the store, for harvests, imports and reprocessing."""
