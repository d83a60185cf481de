# n(mu) from the Mott plateau through the first-order transition into the hole-doped metal.
lattice: bethe
sites: 4
scans:
  - kind: isotherm
    U: 6
    T: 0.01
    mu: {from: 1.5, to: 3}
