# Charge order at quarter filling: the electrons leave one sublattice, as in a Wigner crystal.
lattice: bethe
sites: 4
density: 0.5
scans:
  - kind: ordering            # the temperature of the order against W
    order: charge
    U: 2
    U_neighbour: [2.5, 3, 4, 5, 6]
  - kind: grid                # its amplitude
    order: [paramagnet, charge]
    U: 2
    T: [0.2, 0.5, 0.9, 1.4]
    U_neighbour: [2, 3, 4, 5, 6]
  - kind: spectrum            # the full sublattice, and the empty one
    smooth: true
    order: charge
    U: 2
    T: 0.1
    U_neighbour: 4
    branch: stable
