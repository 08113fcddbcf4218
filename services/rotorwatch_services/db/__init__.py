"""Connections, tables and migrations: PostgreSQL, or SQLite on a laptop."""
