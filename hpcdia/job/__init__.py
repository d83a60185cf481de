"""Job files: read, checked, and with every axis written out."""
