# The phase diagram of a band without particle-hole symmetry. mu is found for density 1.
lattice: {name: triangular, t: 1}
sites: 4
density: 1
scans:
  - kind: boundaries
    T: {from: 0, to: 0.12, step: 0.01}
