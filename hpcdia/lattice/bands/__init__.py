"""Single bands that are given by a formula or by a table."""
