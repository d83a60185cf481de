# The Néel line of the cubic lattice, over the Mott transition that it hides.
lattice: cubic
sites: 4
scans:
  - kind: neel
    U: [3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 14, 16, 18, 21, 24]
  - kind: boundaries
    T: [0.02, 0.04, 0.06, 0.08, 0.1]
  - kind: grid                # the staggered magnetisation m(T)
    order: antiferromagnet
    U: 10
    T: [0, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.39, 0.42, 0.445, 0.465, 0.475]
