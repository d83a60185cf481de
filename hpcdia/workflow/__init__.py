"""Job files, scheduling, checkpoints and result files."""
