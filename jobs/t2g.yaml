# A cubic perovskite with one t2g electron, much like SrVO3. Energies are in eV, and the cell in Å.
lattice:
  file: t2g_hr.dat
  cell: [[3.84, 0, 0], [0, 3.84, 0], [0, 0, 3.84]]
sites: 2
density: 1
J: 0.65
scans:
  - kind: grid                # the mass enhancement 1/Z
    T: 290 K
    U: [3, 3.5, 4, 4.5, 5]
  - kind: spectrum            # A(omega), Sigma(omega), A(k, omega) and the Fermi surface
    smooth: true
    T: 290 K
    U: 4
    branch: stable
