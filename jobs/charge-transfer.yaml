# The d-p model of a CuO2 plane, in eV: U acts on the copper, and the two oxygens are uncorrelated.
# With five electrons a gap opens between the oxygen band and copper's upper Hubbard band.
lattice: {file: emery_hr.dat, atoms: [[1]]}
double_counting: 0
sites: 4
scans:
  - kind: grid                # the gap is the plateau of n(mu)
    U: 10
    T: 0.05
    mu: {from: 6, to: 11, step: 0.25}
  - kind: spectrum
    U: 10
    T: 0.05
    density: 5
    branch: stable
    broadening: 0.15
