# A closer look at the first-order transition.
lattice: bethe
sites: 4
scans:
  - kind: isotherm            # the hysteresis loop of the double occupancy
    T: [0.01, 0.03]
    U: {from: 4.4, to: 5.6}
  - kind: grid                # a map of any observable
    U: {from: 4, to: 6, points: 21}
    T: {from: 0.005, to: 0.08, points: 16}
  - kind: spectrum            # the metal and the insulator at the same point
    sites: 6
    U: 5
    T: 0.016
    broadening: 0.03
