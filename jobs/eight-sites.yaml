# Convergence toward DMFT, one size past the paper. Eight sites take nearly all of the time.
lattice: bethe
sites: [2, 4, 6, 8]
scans:
  - kind: boundaries
    T: [0.016, 0.03, 0.04]
