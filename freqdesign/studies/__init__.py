"""Studies, loop lists and records: reading them, checking them, and wording the verdict."""
