# A cubic perovskite with one t2g electron, much like SrVO3. Energies are in eV.
lattice: {file: t2g_hr.dat}
sites: 2
density: 1
J: 0.65
scans:
  - kind: grid                # the mass enhancement 1/Z
    T: 290 K
    U: [3, 3.5, 4, 4.5, 5]
  - kind: spectrum
    T: 290 K
    U: 4
    branch: stable
    broadening: 0.05
