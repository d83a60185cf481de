"""The self-energy functional by either route, and the observables that follow from it."""
