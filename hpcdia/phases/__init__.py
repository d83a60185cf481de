"""Which solutions a model has, their labels, and the lines between them."""
