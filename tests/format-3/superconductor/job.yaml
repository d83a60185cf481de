sites: 2
scans:
  - {kind: grid, U: [-3, -3.5], T: 0.05, order: superconductor}
