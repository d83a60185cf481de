# Five electrons in three equal t2g bands, as in an iridate. Spin-orbit coupling fills j = 3/2 and
# leaves j = 1/2 half filled, so it lowers the U of the Mott transition to that of one band.
lattice: bethe
orbitals: 3
density: 5
J_over_U: 0.1
sites: 2
scans:
  - kind: grid                # the U-lambda phase diagram
    T: 0.05
    U: [5, 6, 7, 8]
    spin_orbit: [0, 0.25, 0.5, 1, 2]
  - kind: spectrum            # the j = 1/2 Mott insulator, with the share of each j
    smooth: true
    T: 0.05
    U: 7
    spin_orbit: 2
    branch: stable
