# n(mu) from the Mott plateau through the first-order transition into the hole-doped metal.
lattice: bethe
sites: 4
scans:
  - kind: isotherm
    U: 6
    T: 0.01
    mu: {from: 1.5, to: 3}
  - kind: boundaries          # its lines and its critical point, in the plane of mu and T
    U: 6
    T: [0.006, 0.01, 0.014]
