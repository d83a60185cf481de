# Two bands of widths 2 and 4 localise one after the other.
# K. Inaba, A. Koga, S. Suga and N. Kawakami, arXiv:cond-mat/0506151.
lattice: {name: bethe, t: [0.5, 1]}
sites: 2
J_over_U: 0.25
scans:
  - kind: boundaries
    T: [0.002, 0.004, 0.006, 0.008]
  - kind: grid                # Z of each orbital
    T: 0.002
    U: {from: 0.2, to: 3.8, step: 0.1}
