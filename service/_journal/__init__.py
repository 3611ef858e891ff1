"""One SQLite file per run; docs/journal.md describes the format."""
