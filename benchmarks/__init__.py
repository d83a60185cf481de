"""Speed, as ratios of times measured in one run: `python -m benchmarks`."""
