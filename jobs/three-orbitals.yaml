# Z(U) of three equal bands. Hund's coupling delays the Mott transition at one electron, and
# hastens it at three. At two it does both: Z falls early, but reaches zero late.
orbitals: 3
sites: 2
scans:
  - kind: grid
    T: 0
    J_over_U: [0, 0.15]
    density: [1, 2, 3]
    U: {from: 1, to: 14, step: 1}
