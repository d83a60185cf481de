"""Scans as chains of pure steps: state in, rows and next state out."""
