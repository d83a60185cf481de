"""The impurity model: its bath, symmetry blocks, spectrum and Green's function."""
