# From plain-sector programs that share no code with hpcdia. Cells are per cell, and by DMFT with
# four fitted levels, as is the superconductor; the ferromagnet has five. Clusters are exact.
ferromagnet:
- lattice: {name: square, t_prime: -0.5}
  U: 6
  T: 0.06
  mu: -1.66
  omega: -0.08440160248739559
  density: 0.3252057918596575
  magnetisation: 0.30295350438266
  double_occupancy: 0.000195709849007387
clusters:
- lattice: chain
  cluster: [2]
  sites: 1
  U: 4
  T: 0
  omega: -2.5396717735480783
  hopping: 1.1368313446049931
- lattice: chain
  cluster: [2]
  sites: 1
  U: 4
  T: 0.2
  omega: -2.544618197135602
  hopping: 1.0807764453034456
- lattice: chain
  cluster: [2]
  sites: 2
  U: 4
  T: 0.2
  omega: -2.5575348497242945
  hopping: 1.0751459342149616
- lattice: square
  cluster: [2, 2]
  sites: 1
  U: 8
  T: 0
  order: paramagnet
  omega: -4.444459135298274
  hopping: 1.0207142754740313
  staggered_field: []
- lattice: square
  cluster: [2, 2]
  sites: 1
  U: 8
  T: 0
  order: antiferromagnet
  omega: -4.496629729564579
  hopping: 1.3455776298572022
  staggered_field: [0.3342907109964372]
- lattice: square
  cluster: [2, 2]
  sites: 1
  U: 8
  T: 0.2
  order: paramagnet
  omega: -4.475118105597734
  hopping: 0.9962009281507956
  staggered_field: []
- lattice: square
  cluster: [2, 2]
  sites: 1
  U: 8
  T: 0.2
  order: antiferromagnet
  omega: -4.498920039697702
  hopping: 1.1595401220422747
  staggered_field: [0.21067534504956972]
superconductor:
- {U: -3, T: 0.1, mu: -1.9, density: 0.3750637611321087, omega: -0.04916607608563848, double_occupancy: 0.1274502732780125,
  entropy: 0.05052900799072668, pair_amplitude: 0.2747738493794662}
- {U: -2, T: 0.05, mu: -1.4, density: 0.5309690325360614, omega: -0.136559165176805, double_occupancy: 0.14564760394505938,
  entropy: 0.01022639755057786, pair_amplitude: 0.20663104109106675}
- {U: -5, T: 0.05, mu: -2.8, density: 0.24735343966240197, omega: -0.0123689410403328, double_occupancy: 0.10654021598209898,
  entropy: 0.004390546628355377, pair_amplitude: 0.2996597754337245}
cells:
- model: honeycomb
  U: 5
  T: 0.15
  mu: 1.5
  omega: -4.300590137402192
  orbital_density: [0.8847309571369485, 0.8847309601315171]
  double_occupancy: 0.17587455690470932
  entropy: 0.46649133527143505
- model: ionic
  U: 4
  T: 0.15
  mu: 2
  omega: -5.8848606106767765
  orbital_density: [0.7656619484860304, 1.234338070833796]
  double_occupancy: 0.38605430983551514
  entropy: 0.45051361488912534
- model: emery
  U: 8
  T: 0.1
  mu: 6.2
  omega: -24.3450715454061
  orbital_density: [1.1301344676565737, 1.8363605817443602, 1.8363605817443598]
  double_occupancy: 0.17240864385925647
  entropy: 0.5667449627111409
