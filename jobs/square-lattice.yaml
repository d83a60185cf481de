# The phase diagram of the square lattice, whose DOS diverges at the Fermi level.
lattice: {name: square, t: 1}
sites: 4
scans:
  - kind: boundaries
    T: {from: 0, to: 0.09, step: 0.005}
