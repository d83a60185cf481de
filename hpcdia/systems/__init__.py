"""The reference system of each kind of model: its baths, its seeds and its observables."""
