# A random hopping t' frustrates the order, and the Mott critical point rises above it.
# The paramagnet sees only t² + t'² = 1.
lattice: {name: bethe, t: 0.77, t_prime: 0.638}
sites: 4
scans:
  - kind: neel
    U: [4.66, 4.7, 4.75, 4.8, 4.9, 5, 5.2, 5.5, 6]
  - kind: boundaries
    T: [0.005, 0.01, 0.015, 0.02, 0.025, 0.03, 0.035, 0.04, 0.055, 0.06]
