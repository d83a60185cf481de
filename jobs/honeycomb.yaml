# The Néel line of the honeycomb lattice. Its Dirac semimetal orders only above a finite U.
lattice: honeycomb
sites: 4
scans:
  - kind: ordering
    order: antiferromagnet
    U: [2, 3, 3.5, 4, 4.5, 5, 6, 7, 8, 10, 12]
