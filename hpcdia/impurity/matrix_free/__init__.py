"""The engine for large models that are cold: it needs only products of H with a few states."""
