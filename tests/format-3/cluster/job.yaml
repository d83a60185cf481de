lattice: chain
cluster: [2]
sites: 2
scans:
  - {kind: grid, U: [4, 4.5], T: 0.2}
