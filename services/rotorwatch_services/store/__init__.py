"""Everything that is kept: PostgreSQL, or SQLite on a laptop."""
