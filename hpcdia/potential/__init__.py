"""The self-energy functional of any reference system, and its one-particle functions."""
