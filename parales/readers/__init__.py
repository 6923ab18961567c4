"""Readers of the files that users bring: text, tables and gridded fields."""
