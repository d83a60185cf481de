"""What users get back: solutions with their one-particle functions, and the stored tables."""
