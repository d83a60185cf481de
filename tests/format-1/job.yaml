sites: 2
scans:
  - {kind: grid, U: {from: 4.9, to: 5.4, points: 6}, T: [0, 0.01]}
  - {kind: grid, U: 6.5, T: 0.01, mu: [1.2, 1.4, 1.6]}
  - {kind: boundaries, T: [0.01, 0.02]}
  - {kind: spectrum, U: 3, T: 0, omega: [0, 0.5]}
  - {kind: landscape, U: 3, T: 0, points: 3}
