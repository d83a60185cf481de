lattice: {file: dp_chain_hr.dat, atoms: [[1]]}
double_counting: 1
sites: 2
scans:
  - {kind: grid, U: [2, 2.5], T: 0.2, mu: 0.5}
