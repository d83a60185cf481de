# The half-filled extended Hubbard model. The repulsion W between neighbours favours charge order,
# and U Néel order. The first-order line between the two lies close to U = W.
lattice: bethe
sites: 4
order: [paramagnet, antiferromagnet, charge]
scans:
  - kind: grid
    T: 0.03
    U: {from: 1.5, to: 5, step: 0.5}
    U_neighbour: {from: 1.25, to: 5.25, step: 0.5}
