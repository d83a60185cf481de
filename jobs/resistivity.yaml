# The resistivity across the Mott transition, which lies near U = 4.7: a Fermi liquid rises as T^2,
# and the insulator is activated. Both meet in the bad metal above the critical point.
lattice: bethe
sites: 4
scans:
  - kind: grid
    transport: true
    U: [3, 3.5, 4, 4.4, 4.9, 5.4, 6, 7]
    T: {from: 0.04, to: 0.8, points: 9, spacing: log}
