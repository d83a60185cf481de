# The optical conductivity of a doped Mott insulator. As T rises, its Drude peak melts into a band
# in the infrared. Transitions into the upper Hubbard band lie near the energy U.
lattice: {name: bethe, t: 0.5}
sites: 6
density: 0.8
scans:
  - kind: optics
    branch: stable
    U: 4
    T: [0.02, 0.05, 0.1, 0.2]
  - kind: spectrum
    smooth: true
    branch: stable
    U: 4
    T: 0.05
