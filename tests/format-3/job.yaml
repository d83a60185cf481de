sites: 2
scans:
  - {kind: grid, U: [1, 3, 5], T: 0.1, order: any}
  - {kind: grid, U: -3, T: 0.05, order: superconductor}
  - {kind: ordering, U: 6, order: antiferromagnet}
  - {kind: boundaries, T: 0.02}
