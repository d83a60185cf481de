# The Mott lines of the 2 x 2 plaquette with one bath level a site, up to their critical point.
# It takes about a quarter of an hour on two ranks.
lattice: square
cluster: [2, 2]
sites: 2
scans:
  - kind: boundaries
    T: [0.03]
