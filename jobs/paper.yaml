# The Mott phase diagram of arXiv:cond-mat/0407172: its figures 1, 2 and 4.
lattice: bethe                # semicircular DOS of bandwidth 4
sites: [2, 4, 6]
scans:
  - kind: boundaries          # Uc1, Uc and Uc2 up to the critical point
    sites: [4, 6]
    T: [0, 0.002, 0.004, 0.006, 0.008, 0.01, 0.012, 0.014, 0.016, 0.018, 0.02,
        0.0225, 0.025, 0.0275, 0.03, 0.033, 0.036, 0.04, 0.042, 0.044]
  - kind: boundaries          # two sites have a lower critical temperature
    sites: 2
    T: [0, 0.002, 0.003, 0.004, 0.005, 0.006, 0.007, 0.008, 0.009, 0.01, 0.011,
        0.012, 0.013, 0.014, 0.015, 0.016, 0.018, 0.02, 0.022, 0.024]
  - kind: grid                # Z(U)
    T: 0
    U: {from: 0, to: 5.6, step: 0.2}
  - kind: grid                # on either side of the transition, which is at U = 5.81 for six sites
    T: 0
    U: [5.7, 6]
