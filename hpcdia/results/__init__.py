"""Stored results as a user meets them: tables, rows and their solutions."""
