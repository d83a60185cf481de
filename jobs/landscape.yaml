# Figure 3 of the paper: Omega along each of the five bath parameters, around the insulator.
lattice: bethe
sites: 6
scans:
  - kind: landscape
    U: 4.77
    T: 0.016
    branch: insulator
