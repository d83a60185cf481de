# The antiferromagnet and the d-wave superconductor of a cuprate, on the plaquette with no bath.
# Holes enter below mu = 1.6, and electrons above 5.8. To draw the orders against the doping:
#     hpcdia plot plaquette-doping.h5 --curve pair_amplitude:density \
#         --curve staggered_magnetisation:density
lattice: {name: square, t_prime: -0.3}
cluster: [2, 2]
sites: 1
scans:
  - kind: grid
    order: [antiferromagnet, superconductor]
    U: 8
    T: 0.03
    mu: [1.3, 1.4, 1.5, 1.6, 1.7, 1.8, 3.7, 5.7, 5.8, 5.9, 6, 6.1]
