# Values that other programs computed, at hopping t = 1.

# Omega at a fixed bath, from two independent programs in star and in chain geometry.
functional:
  - {lattice: bethe, U: 4.77, T: 0.016, eps: [0.0], V: [0.4], omega: -2.50822938674}
  - {lattice: bethe, U: 3.0, T: 0.1, eps: [-0.8, 0.8], V: [0.6, 0.6], omega: -1.78619954487}
  - {lattice: bethe, U: 4.77, T: 0.016, eps: [-1.5, 0.0, 1.5], V: [0.6, 0.25, 0.6], omega: -2.51241815079}
  - {lattice: bethe, U: 5.0, T: 0.002, eps: [-2.0, -0.3, 0.3, 2.0], V: [0.6, 0.2, 0.2, 0.6], omega: -2.60640984945}
  - {lattice: bethe, U: 4.77, T: 0.016, eps: [-2.2, -0.5, 0.0, 0.5, 2.2], V: [0.6, 0.25, 0.15, 0.25, 0.6], omega: -2.50905777028}
  - {lattice: bethe, U: 3.0, T: 0, eps: [-2.2, -0.5, 0.0, 0.5, 2.2], V: [0.6, 0.25, 0.15, 0.25, 0.6], omega: -1.746583485}

# The same from pyqcm 2.32.0, extrapolated in its k-grid.
functional_pyqcm:
  - {lattice: chain, U: 2.0, T: 0, eps: [0.0], V: [1.0], omega: -1.82555759}
  - {lattice: square, U: 4.0, T: 0, eps: [0.0], V: [1.0], omega: -2.79718391}
  - {lattice: chain, U: 2.0, T: 0, eps: [-1.2, 0.0, 1.2], V: [1, 0.5, 1], omega: -1.82601014}
  - {lattice: square, U: 4.0, T: 0, eps: [-1.2, 0.0, 1.2], V: [1, 0.5, 1], omega: -2.80295656}
  - {lattice: chain, U: 2.0, T: 0, eps: [-2, -0.35, 0.0, 0.35, 2], V: [1.1, 0.6, 0.2, 0.6, 1.1], omega: -1.82588238}
  - {lattice: square, U: 4.0, T: 0, eps: [-2, -0.35, 0.0, 0.35, 2], V: [1.1, 0.6, 0.2, 0.6, 1.1], omega: -2.8044782}
  - {lattice: chain, U: 2.0, T: 0, eps: [-3, -0.8, -0.15, 0.0, 0.15, 0.8, 3], V: [1, 0.7, 0.4, 0.15, 0.4, 0.7, 1], omega: -1.82604648}
  - {lattice: square, U: 4.0, T: 0, eps: [-3, -0.8, -0.15, 0.0, 0.15, 0.8, 3], V: [1, 0.7, 0.4, 0.15, 0.4, 0.7, 1], omega: -2.80421282}

# Stationary points from the first two programs. The baths are a guide only.
# The first row is the point of the paper's figure 3. Its bath lies just past the fold at Uc1, on the
# unstable piece, as tests/search/test_paper.py shows. The insulator there is 2.9e-7 lower.
points:
  - {lattice: bethe, sites: 6, U: 4.77, T: 0.016, branch: unstable, omega: -2.5071741226, double_occupancy: 0.0275687, entropy: 0.69306, eps: [-2.21359, -0.50339, 0.0, 0.50339, 2.21359], V: [0.63791, 0.23455, 0.05458, 0.23455, 0.63791]}
  - {lattice: bethe, sites: 6, U: 4.77, T: 0.016, branch: metal, omega: -2.5134528104, double_occupancy: 0.0529049, entropy: 0.25105, eps: [-2.1296, -0.17076, 0.0, 0.17076, 2.1296], V: [0.6045, 0.25926, 0.17336, 0.25926, 0.6045]}
  - {lattice: bethe, sites: 2, U: 5.05, T: 0.016, branch: metal, omega: -2.6346787185, double_occupancy: 0.0413474, entropy: 0.28338, eps: [0.0], V: [0.32553]}
  - {lattice: bethe, sites: 2, U: 2.0, T: 0.05, branch: metal, omega: -1.4343995295, double_occupancy: 0.1670425, entropy: 0.13162, eps: [0.0], V: [0.659]}
  - {lattice: bethe, sites: 2, U: 2.0, T: 0, branch: metal, omega: -1.43112183, double_occupancy: 0.1677973, Z: 0.80106, eps: [0.0], V: [0.66888]}
  - {lattice: bethe, sites: 2, U: 4.0, T: 0, branch: metal, omega: -2.17688449, double_occupancy: 0.0867276, Z: 0.37702, eps: [0.0], V: [0.51863]}
  - {lattice: bethe, sites: 2, U: 5.0, T: 0, branch: metal, omega: -2.61007671, double_occupancy: 0.0470012, Z: 0.16328, eps: [0.0], V: [0.36813]}
  - {lattice: bethe, sites: 2, U: 5.5, T: 0, branch: metal, omega: -2.84148092, double_occupancy: 0.0274162, Z: 0.06439, eps: [0.0], V: [0.24048]}
  - {lattice: chain, sites: 2, U: 2.0, T: 0, branch: metal, omega: -1.82593959, double_occupancy: 0.1972486, Z: 0.91705, eps: [0.0], V: [1.10836]}
  - {lattice: bethe, sites: 4, U: 5.05, T: 0.016, branch: metal, omega: -2.639984634, double_occupancy: 0.0383307, entropy: 0.42896, eps: [-1.07413, 0.0, 1.07413], V: [0.51376, 0.20481, 0.51376]}
  - {lattice: bethe, sites: 4, U: 2.0, T: 0.05, branch: metal, omega: -1.435754699, double_occupancy: 0.1656689, entropy: 0.14336, eps: [-0.69746, 0.0, 0.69746], V: [0.60087, 0.32844, 0.60087]}
  - {lattice: bethe, sites: 4, U: 5.05, T: 0.016, branch: insulator, omega: -2.6400759689, double_occupancy: 0.0232706, entropy: 0.69335, eps: [-1.63072, 0.0, 1.63072], V: [0.61628, 0.03165, 0.61628]}
  - {lattice: bethe, sites: 4, U: 2.0, T: 0, branch: metal, omega: -1.43215089, double_occupancy: 0.1668069, Z: 0.74193, eps: [-0.66381, 0.0, 0.66381], V: [0.59957, 0.31425, 0.59957]}
  - {lattice: bethe, sites: 4, U: 4.0, T: 0, branch: metal, omega: -2.1803344, double_occupancy: 0.0855901, Z: 0.29823, eps: [-0.69442, 0.0, 0.69442], V: [0.51774, 0.29071, 0.51774]}
  - {lattice: bethe, sites: 4, U: 5.0, T: 0, branch: metal, omega: -2.61427672, double_occupancy: 0.0467275, Z: 0.1229, eps: [-1.00517, 0.0, 1.00517], V: [0.50369, 0.24802, 0.50369]}
  - {lattice: bethe, sites: 4, U: 5.5, T: 0, branch: metal, omega: -2.84573647, double_occupancy: 0.0274026, Z: 0.04351, eps: [-1.64256, 0.0, 1.64256], V: [0.57877, 0.16872, 0.57877]}
  - {lattice: bethe, sites: 6, U: 5.05, T: 0.016, branch: metal, omega: -2.640424283, double_occupancy: 0.0396035, entropy: 0.37759, eps: [-2.19145, -0.14846, 0.0, 0.14846, 2.19145], V: [0.62524, 0.20588, 0.16376, 0.20588, 0.62524]}
  - {lattice: bethe, sites: 6, U: 2.0, T: 0.05, branch: metal, omega: -1.4357629411, double_occupancy: 0.1656573, entropy: 0.14292, eps: [-1.63311, -0.42677, 0.0, 0.42677, 1.63311], V: [0.49101, 0.45224, 0.29628, 0.45224, 0.49101]}
  - {lattice: bethe, sites: 6, U: 2.0, T: 0, branch: metal, omega: -1.43216973, double_occupancy: 0.1667819, Z: 0.73054, eps: [-1.13339, -0.21426, 0.0, 0.21426, 1.13339], V: [0.56009, 0.36778, 0.18107, 0.36778, 0.56009]}
  - {lattice: bethe, sites: 6, U: 4.0, T: 0, branch: metal, omega: -2.18052025, double_occupancy: 0.0854006, Z: 0.27691, eps: [-1.71445, -0.19062, 0.0, 0.19062, 1.71445], V: [0.5603, 0.32914, 0.16991, 0.32914, 0.5603]}
  - {lattice: bethe, sites: 6, U: 5.0, T: 0, branch: metal, omega: -2.61470331, double_occupancy: 0.0465568, Z: 0.10356, eps: [-2.04321, -0.11383, 0.0, 0.11383, 2.04321], V: [0.60413, 0.23534, 0.13083, 0.23534, 0.60413]}
  - {lattice: bethe, sites: 6, U: 5.5, T: 0, branch: metal, omega: -2.84608099, double_occupancy: 0.0280734, Z: 0.03663, eps: [-2.15293, -0.05273, 0.0, 0.05273, 2.15293], V: [0.63022, 0.15006, 0.08842, 0.15006, 0.63022]}
  - {lattice: bethe, sites: 2, U: 5.05, T: 0.016, branch: insulator, omega: -2.6337347076, double_occupancy: 0.0198311, entropy: 0.72092, eps: [0.0], V: [0.12659]}
  - {lattice: bethe, sites: 2, U: 6.0, T: 0.04, branch: insulator, omega: -3.1102945565, double_occupancy: 0.0136689, entropy: 0.70218, eps: [0.0], V: [0.1286]}
  - {lattice: bethe, sites: 4, U: 6.0, T: 0.04, branch: insulator, omega: -3.1137696969, double_occupancy: 0.0154193, entropy: 0.69316, eps: [-2.32029, 0.0, 2.32029], V: [0.65223, 0.02599, 0.65223]}
  - {lattice: bethe, sites: 6, U: 5.05, T: 0.016, branch: insulator, omega: -2.6401058261, double_occupancy: 0.0233464, entropy: 0.69315, eps: [-2.52983, -0.75169, 0.0, 0.75169, 2.52983], V: [0.63595, 0.27049, 0.01044, 0.27049, 0.63595]}
  - {lattice: bethe, sites: 6, U: 6.0, T: 0.04, branch: insulator, omega: -3.1137739277, double_occupancy: 0.0154258, entropy: 0.69315, eps: [-3.31087, -1.4366, 0.0, 1.4366, 3.31087], V: [0.61695, 0.33514, 0.00598, 0.33514, 0.61695]}
  - {lattice: bethe, sites: 4, U: 4.0, T: 0.5, branch: stable, omega: -2.5070989783, double_occupancy: 0.0571272, entropy: 0.81429, eps: [-2.44972, 0.0, 2.44972], V: [0.61405, 0.49203, 0.61405]}
  - {lattice: chain, sites: 4, U: 2.0, T: 0, branch: metal, omega: -1.82625399, eps: [-0.81225, 0.0, 0.81225], V: [0.87857, 0.5319, 0.87857]}
  - {lattice: chain, sites: 6, U: 2.0, T: 0, branch: metal, omega: -1.82625711, eps: [-1.2584, -0.288, 0.0, 0.288, 1.2584], V: [0.7567, 0.5897, 0.3046, 0.5897, 0.7567]}
  - {lattice: square, sites: 2, U: 4.0, T: 0, branch: metal, omega: -2.80017553, eps: [0.0], V: [1.191176]}
  - {lattice: square, sites: 4, U: 4.0, T: 0, branch: metal, omega: -2.80450598, eps: [-1.2556, 0.0, 1.2556], V: [1.18046, 0.43998, 1.18046]}
  - {lattice: square, sites: 6, U: 4.0, T: 0, branch: metal, omega: -2.80464336, eps: [-2.0651, -0.3424, 0.0, 0.3424, 2.0651], V: [1.186, 0.5911, 0.2126, 0.5911, 1.186]}
  - {lattice: bethe, sites: 8, U: 5.0, T: 0.016, branch: metal, omega: -2.617475088, double_occupancy: 0.042291, eps: [-2.74, -0.914, -0.125, 0, 0.125, 0.914, 2.74], V: [0.612, 0.243, 0.2023, 0.1591, 0.2023, 0.243, 0.612]}

# Uc1, Uc and Uc2 on the Bethe lattice.
boundaries:
  - {sites: 2, T: 0.01, Uc1: 5.0634791, Uc: 5.2393031, Uc2: 5.3138142}
  - {sites: 2, T: 0.016, Uc1: 5.0317397, Uc: 5.0968505, Uc2: 5.1149007}
  - {sites: 4, T: 0.01, Uc1: 4.7963432, Uc: 5.1670919, Uc2: 5.2386167}
  - {sites: 4, T: 0.016, Uc1: 4.7857896, Uc: 5.0440076, Uc2: 5.1079844}
  - {sites: 4, T: 0.03, Uc1: 4.755547, Uc: 4.8507156, Uc2: 4.885296}
  - {sites: 6, T: 0.016, Uc1: 4.7662762, Uc: 5.0701654, Uc2: 5.1443475}
  - {sites: 6, T: 0.03, Uc1: 4.7454495, Uc: 4.8590814, Uc2: 4.8979219}
  - {sites: 6, T: 0.01, Uc1: 4.7722078, Uc: 5.2072094, Uc2: 5.2969198}

# Good to the last digit.
critical:
  - {sites: 2, T: 0.0284982, U: 4.952596}
  - {sites: 4, T: 0.0501, U: 4.686}
  - {sites: 6, T: 0.0511, U: 4.68}

# Good to the last digit.
uc2_at_zero_temperature:
  - {sites: 2, U: 5.845}
  - {sites: 4, U: 5.7723}
  - {sites: 6, U: 5.83}

# Away from half filling, on the Bethe lattice.
doped:
  - {sites: 2, U: 4.0, T: 0.02, mu: 1.0, omega: -1.251907241, density: 0.8384, double_occupancy: 0.043945, eps_c: -0.0929, eps: [-0.0485], V: [0.5708]}
  - {sites: 4, U: 2.0, T: 0.05, mu: 0.5, omega: -0.976597868, density: 0.835613, double_occupancy: 0.098284, eps_c: -0.0167, eps: [-0.7047, -0.0098, 0.68], V: [0.5602, 0.3269, 0.6341]}

# An eight-site impurity alone at T = 0, from the data of EDIpack/EDIpackManuscript.
impurity_edipack:
  - {U: 1.0, eps: [-0.4076868353266, -0.08289638067108, -0.01347666656789, 2.726322096903e-06, 0.01350639542721, 0.08309985420397, 0.4083402394518], V: [0.276504601412, 0.1475592529053, 0.06655691154192, 0.03222354973937, 0.0666289893196, 0.1477426962404, 0.276455466122], ground_state_energy: -1.651165238, double_occupancy: 0.165951608}
  - {U: 2.0, eps: [-0.5473077312425, -0.08596335513701, -0.01401398522048, 1.930640116218e-06, 0.01403855640126, 0.08606991927239, 0.5478745748035], V: [0.24219448227, 0.1418901200386, 0.06818766824495, 0.03246448964662, 0.06824624982313, 0.1419306299848, 0.242205350463], ground_state_energy: -1.99249045, double_occupancy: 0.083363864}

# The rest, but for the last table, is from a plain-sector program that shares no code with hpcdia.

# Exact stationary points of two sites.
antiferromagnet_two_sites:
  - {lattice: bethe, U: 4, T: 0, omega: -2.247393676, staggered_magnetisation: 0.847986, double_occupancy: 0.059105}
  - {lattice: bethe, U: 4, T: 0.1, omega: -2.248606643, staggered_magnetisation: 0.825064, double_occupancy: 0.058173}
  - {lattice: bethe, U: 8, T: 0.05, omega: -4.12531439, staggered_magnetisation: 0.951446, double_occupancy: 0.01535}

# Converged in the size; four sites differ by at most 1.3e-6 in omega.
antiferromagnet:
  - {lattice: bethe, U: 2, T: 0, omega: -1.4419319, staggered_magnetisation: 0.47318, double_occupancy: 0.147856}
  - {lattice: bethe, U: 2, T: 0.1, omega: -1.4464065, staggered_magnetisation: 0.21377, double_occupancy: 0.159576}
  - {lattice: bethe, U: 4, T: 0, omega: -2.2474105, staggered_magnetisation: 0.84774, double_occupancy: 0.05912}
  - {lattice: bethe, U: 4, T: 0.1, omega: -2.2486337, staggered_magnetisation: 0.82446, double_occupancy: 0.0582}
  - {lattice: bethe, U: 4, T: 0.19, omega: -2.2739304, staggered_magnetisation: 0.37525, double_occupancy: 0.052555}
  - {lattice: bethe, U: 8, T: 0.05, omega: -4.1253149, staggered_magnetisation: 0.95144, double_occupancy: 0.015351}
  - {lattice: bethe, U: 8, T: 0.1, omega: -4.1359132, staggered_magnetisation: 0.66556, double_occupancy: 0.01172}
  - {lattice: square, U: 4, T: 0.1, omega: -2.8429834, staggered_magnetisation: 0.56603, double_occupancy: 0.134088}
  - {lattice: cubic, U: 10, T: 0.2, omega: -5.5799471, staggered_magnetisation: 0.85549, double_occupancy: 0.05264}
  - {lattice: {name: bethe, t: 0.8, t_prime: 0.6}, U: 5, T: 0.02, omega: -2.6326578, staggered_magnetisation: 0.92468, double_occupancy: 0.028792}

# Neel temperatures at four sites, good to 5e-4 of themselves.
neel:
  - {lattice: bethe, U: 2, T: 0.10458}
  - {lattice: bethe, U: 4, T: 0.2003}
  - {lattice: bethe, U: 8, T: 0.12279}
  - {lattice: square, U: 4, T: 0.23022}
  - {lattice: cubic, U: 10, T: 0.48158}

# A uniform field, at five sites.
field:
  - {lattice: square, U: 10, T: 1, field: 0.02, omega: -5.925311, magnetisation: 0.013933}
  - {lattice: bethe, U: 3, T: 0.05, field: 0.1, omega: -1.799771, magnetisation: 0.16969}
  - {lattice: bethe, U: 2, T: 0.1, field: 0.3, omega: -1.499805, magnetisation: 0.35499}

# Exact stationary points.
orbitals:
  - {lattice: {name: bethe, t: [0.5, 1]}, orbitals: 2, sites: 2, U: 1.5, J: 0.375, T: 0, omega: -2.76543564, V: [0.293057, 0.66354]}
  - {lattice: {name: bethe, t: [0.5, 1]}, orbitals: 2, sites: 2, U: 2.3, J: 0.575, T: 0, omega: -3.72077929, branch: metal, V: [0.14254, 0.555412]}
  - {lattice: {name: bethe, t: [0.5, 1]}, orbitals: 2, sites: 2, U: 2.3, J: 0.575, T: 0.002, omega: -3.7208795698, branch: metal, V: [0.140603, 0.555013], orbital_Z: [0.091292, 0.42178]}
  - {lattice: {name: bethe, t: [0.5, 1]}, orbitals: 2, sites: 2, U: 2.8, J: 0.7, T: 0.002, omega: -4.3941324402, V: [0.019527, 0.423976], orbital_Z: [0.000369, 0.195762]}
  - {lattice: bethe, orbitals: 2, sites: 2, U: 3, J: 0, T: 0.02, omega: -6.7594888869, Z: 0.706606}
  - {lattice: bethe, orbitals: 2, sites: 2, U: 3, J: 0.3, T: 0.02, omega: -5.9270916897, Z: 0.643519}
  - {lattice: bethe, orbitals: 3, sites: 2, U: 3, J: 0, T: 0.02, omega: -14.8053800226, Z: 0.743654}
  - {lattice: bethe, orbitals: 3, sites: 2, U: 2, J: 0.2, T: 0, omega: -8.98246897, Z: 0.810607}
  - {lattice: bethe, orbitals: 2, sites: 3, U: 3, J: 0, T: 0.1, omega: -6.7915616336}
  - {lattice: bethe, orbitals: 2, sites: 3, U: 3, J: 0.3, T: 0.1, omega: -5.9664112932}
  - {lattice: bethe, orbitals: 2, sites: 3, U: 3, J: 0.6, T: 0.1, omega: -5.242064415}
  - {lattice: bethe, orbitals: 2, sites: 2, U: 3, J: 0.5, T: 0.02, omega: -1.20114619, density: 1, mu: 0.478265, Z: 0.779515}

# The first of two transitions.
orbital_boundaries:
  - {lattice: {name: bethe, t: [0.5, 1]}, sites: 2, J_over_U: 0.25, T: 0.002, Uc1: 2.234599, Uc: 2.332112, Uc2: 2.365656}

# Good to 0.005.
orbital_uc2_at_zero_temperature:
  - {orbitals: 2, sites: 2, J: 0, Uc2: 9.217}
  - {orbitals: 3, sites: 2, J: 0, Uc2: 12.605}

# Doped points at six sites, as release 1.0 solved them.
doped_six_sites:
  - {lattice: {name: square, t_prime: -0.3}, U: 6.35, T: 0.011, density: 0.93, mu: 2.148427133157691, omega: -2.69494615644268, double_occupancy: 0.07618854322513391}
  - {lattice: bethe, U: 4.73, T: 0.018, density: 0.28, mu: -0.9221683367243694, omega: -0.13214043740350806, double_occupancy: 0.003057260720096544}
  - {lattice: hypercubic, U: 8.47, T: 0.058, density: 1.08, mu: 7.0719831733673075, omega: -7.19455545506831, double_occupancy: 0.08716909921812299}
  - {lattice: hypercubic, U: 8.68, T: 0, density: 1.49, mu: 8.69698402459499, omega: -9.186899698886435, double_occupancy: 0.493764230788077}
  - {lattice: chain, U: 10.38, T: 0.071, density: 0.96, mu: 2.5061553724629944, omega: -2.659139534878436, double_occupancy: 0.011096080937557096}
  - {lattice: triangular, U: 21.37, T: 0, density: 1.09, mu: 17.786193444077668, omega: -18.01958241494049, double_occupancy: 0.09673403885967463}
