# Tc at quarter filling: it rises with the attraction, as in BCS, and falls once the pairs are bound.
sites: 3
density: 0.5
scans:
  - kind: ordering
    order: superconductor
    U: [-1.25, -1.5, -2, -2.5, -3, -4, -5, -6.5, -8, -10]
