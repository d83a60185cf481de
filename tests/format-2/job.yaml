sites: 2
scans:
  - {kind: grid, U: {from: 1, to: 5, points: 9}, T: 0.1, order: any}
  - {kind: boundaries, T: [0.01, 0.02]}
