# A d-p model of a rock-salt oxide like NiO, in eV: five d orbitals with Slater's interaction, and
# three uncorrelated p orbitals. With 14 electrons it is a charge-transfer insulator with spin 1.
lattice: {file: oxide_hr.dat, atoms: [[1, 2, 3, 4, 5]]}
interaction: slater
double_counting: {formula: fll, occupation: 8}
density: 14
J: 1
orbital_sites: [4, 3, 3, 4, 3]    # the t2g orbitals are full, and need fewer levels
scans:
  - kind: spectrum
    U: 8
    T: 300 K
    branch: stable
    smooth: true
