"""The engine of selected determinants, for reference systems that are too large to be exact."""
