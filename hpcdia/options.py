"""Every option, described once. Its job key, its flag and its help follow from its entry.

The tuple that holds an entry says where the key stands in a job, and what receives its value.
"""

from __future__ import annotations

from collections.abc import Collection
from enum import Enum, auto
from typing import Any, NamedTuple

from hpcdia.lattice.built_in import BUILT_IN
from hpcdia.model.interaction import F4_OVER_F2, KANAMORI, KINDS
from hpcdia.model.limits import DEFAULT_TOLERANCE
from hpcdia.model.memory import DEFAULT_MEMORY, MOST_SELECTED_SITES, MOST_SITES
from hpcdia.potential.functional import METHODS
from hpcdia.readers.contents import SPIN_ORDERS
from hpcdia.readers.units import UNITS
from hpcdia.scans.solving import BRANCHES, STABLE


class Form(Enum):
    """How a value is written. `cli/flags.py` and `job/values.py` read each form."""

    NUMBER = auto()
    WHOLE_NUMBER = auto()
    TEXT = auto()  # passed on as it was typed
    CHOICE = auto()
    SWITCH = auto()
    NUMBERS = auto()
    HOPPINGS = auto()  # one number, or one for each orbital
    INTERVAL = auto()
    SHAPE = auto()
    LISTS = auto()
    BATHS = auto()  # lists that a repeated flag extends
    SITES = auto()  # a whole number, or auto


class Option(NamedTuple):
    """`name` is the job key and the keyword. `meaning` is the help of the keyword and the flag."""

    name: str
    form: Form
    meaning: str
    default: Any = None
    choices: Collection[str] = ()
    required: bool = False
    flags: tuple[str, ...] | None = None  # if not --name, with hyphens for underscores
    synonyms: tuple[str, ...] = ()  # other job keys, in lower case
    only: str | None = None  # "solve" or "functional", if only one of them takes it
    scans: tuple[str, ...] | None = None  # the kinds of scan that take it, if not all


_OF_POINTS = ("grid", "isotherm", "spectrum", "optics", "landscape")
_AT_GIVEN_T = (*_OF_POINTS, "boundaries")

# At the top of a job. They are the arguments of `make_lattice`.
LATTICE = (
    Option(
        "lattice",
        Form.TEXT,
        f"The band: {', '.join(BUILT_IN)}, or the path of a DOS table, a Wannier90 _hr.dat or "
        "_tb.dat, or an H(k) file.",
        default="bethe",
    ),
    Option("orbitals", Form.WHOLE_NUMBER, "How many orbitals: copies of the band, or from a file."),
    Option("crystal_field", Form.NUMBERS, "An energy for each orbital, added to its level."),
    Option(
        "orbital_names",
        Form.TEXT,
        "The d orbitals of an atom, in its order: by default z2,xz,yz,x2-y2,xy or xz,yz,xy.",
    ),
    Option("unit", Form.TEXT, f"The unit of energy: {', '.join(UNITS)}. By default the band's."),
    Option(
        "double_counting",
        Form.TEXT,
        "What is taken off the levels of a crystal's atoms: an energy, or held, fll or amf.",
    ),
)
# Keys of the mapping `lattice`, beside `name` or `file`.
HOPPINGS = (
    Option("t", Form.HOPPINGS, "The hopping, 1 by default, or a list with one for each orbital."),
    Option("t_prime", Form.HOPPINGS, "The next-neighbour hopping of the square or Bethe lattice."),
)
BAND_FILE = (
    Option("column", Form.TEXT, "The column of a DOS file that holds the band."),
    Option("window", Form.INTERVAL, "The energy range of the band in a DOS file."),
    Option("unit", Form.TEXT, "The unit of a file that states none.", flags=("--file-unit",)),
    Option(
        "orbitals", Form.NUMBERS, "Wannier functions to keep, from 1.", flags=("--pick-orbitals",)
    ),
    Option("ordering_vector", Form.NUMBERS, "The wave vector of Néel order, such as 0.5,0.5,0."),
    Option("atoms", Form.LISTS, "A list of Wannier functions for each correlated atom, from 1."),
    Option("moments", Form.NUMBERS, "The sign of each atom's moment in Néel order, such as 1,-1."),
    Option(
        "symmetry_tolerance",
        Form.NUMBER,
        "The energy within which a crystal's atoms or orbitals count as equivalent.",
    ),
    Option(
        "spinors",
        Form.CHOICE,
        "The order of the spins in a file of spinors: 1↑ 1↓ 2↑ 2↓, or all up and then all down.",
        choices=SPIN_ORDERS,
    ),
    Option("cell", Form.LISTS, "The three lattice vectors in Å, where no file gives them."),
)
# A key of the mapping `double_counting`, beside `formula`.
OCCUPATION = Option(
    "occupation", Form.NUMBER, "The occupation in that formula. By default that at U = 0."
)
# At the top of a job. They are fields of `Setup`, and stored results belong to one choice of them.
SETUP = (
    Option(
        "method",
        Form.CHOICE,
        "How Ω is computed: as a Matsubara sum, or from the poles on the real axis.",
        default="matsubara",
        choices=METHODS,
    ),
    Option(
        "interaction",
        Form.CHOICE,
        "The form of the interaction. density leaves out Hund's spin flips and pair hopping. "
        "slater is that of d orbitals, with U = F0 and J = (F2 + F4)/14, and slater-density its "
        "terms in the densities.",
        default=KANAMORI,
        choices=KINDS,
    ),
    Option("F4_over_F2", Form.NUMBER, "The ratio of Slater's integrals.", default=F4_OVER_F2),
    Option(
        "cluster",
        Form.SHAPE,
        "A cluster in place of the single site: 2 or 4 on the chain, or 2,2 on the square lattice.",
    ),
)
# In each scan.
POINT = (
    Option("U", Form.NUMBER, "The interaction within an orbital.", required=True, flags=("-U",)),
    Option(
        "T",
        Form.TEXT,
        'The temperature: an energy, or such as "300K" where the unit is known.',
        required=True,
        flags=("-T",),
        scans=_AT_GIVEN_T,
    ),
)
# In a scan, or at the top of a job as the default of all scans. They are fields of `Model`.
MODEL = (
    Option("mu", Form.NUMBER, "The chemical potential. The default is half filling."),
    Option(
        "density",
        Form.TEXT,
        "Electrons per site or cell, in place of mu; or fermi for the filling of a band file.",
        only="solve",
    ),
    Option("field", Form.NUMBER, "The magnetic field h in -h (n_up - n_down).", default=0.0),
    Option(
        "order",
        Form.TEXT,
        "paramagnet (the default), antiferromagnet or ferromagnet. A search also takes "
        "superconductor, charge, orbital, antiferromagnet+orbital, ferromagnet+orbital and "
        "antiferromagnet+superconductor. Or it compares several orders: a list of them, any for "
        "the first two, or all for every order that the model allows.",
    ),
    Option("J", Form.NUMBER, "Hund's coupling, 0 by default.", flags=("-J", "--J")),
    Option("J_over_U", Form.NUMBER, "J as a fraction of U, in place of J.", synonyms=("j/u",)),
    Option(
        "U_prime",
        Form.NUMBER,
        "The interaction between different orbitals, U - 2J by default.",
        synonyms=("up", "u'", "u′", "u’", "uprime"),
    ),
    Option(
        "t_prime",
        Form.NUMBER,
        "The next-neighbour hopping of the square or Bethe lattice, in place of the lattice's own.",
        flags=(),  # --t-prime sets the lattice's own
        synonyms=("tp", "t'", "t′", "t’", "tprime"),
    ),
    Option(
        "orbital_splitting",
        Form.NUMBER,
        "How far the last orbital lies above the others, at an unchanged mean level.",
        default=0.0,
    ),
    Option(
        "spin_orbit",
        Form.NUMBER,
        "λ in λ L·S on every correlated atom, for t2g orbitals or the whole d shell.",
        default=0.0,
        synonyms=("soc", "lambda", "λ"),
    ),
    Option(
        "U_neighbour",
        Form.NUMBER,
        "W, the repulsion of a site with all its neighbours, as the Hartree term W n_A n_B/2.",
        default=0.0,
        synonyms=("w", "u_neighbor"),
    ),
)
# In a scan, or at the top of a job. They are fields of `Scan` and `Target`.
SOLUTION = (
    Option(
        "sites",
        Form.SITES,
        f"N, one orbital with its bath levels, so that 1 has no bath. All orbitals together have "
        f"up to {MOST_SITES} sites, or {MOST_SELECTED_SITES} at T = 0 and in cold insulators. With "
        "auto, N grows until the uncertainties meet the tolerance.",
        only="solve",
    ),
    Option(
        "orbital_sites",
        Form.SHAPE,
        "N for each orbital of an atom, in place of sites.",
        only="solve",
    ),
    Option(
        "tolerance",
        Form.NUMBER,
        f"With sites auto, the largest uncertainty to accept; {DEFAULT_TOLERANCE:g} by default.",
        only="solve",
    ),
    Option(
        "responses",
        Form.SWITCH,
        "Add the specific heat, the compressibility and the spin susceptibility.",
        default=False,
        only="solve",
        scans=_OF_POINTS,
    ),
)
MEMORY = Option(
    "memory",
    Form.NUMBER,
    "The GB that each rank may take for selected determinants.",
    default=DEFAULT_MEMORY,
)
# In a scan, or at the top of a job. They are fields of `Scan`.
TRANSPORT = (
    Option(
        "transport",
        Form.SWITCH,
        "Add the conductivity, resistivity, Seebeck coefficient and thermal conductivity.",
        scans=_OF_POINTS,
    ),
    Option("scattering", Form.NUMBER, "What transport subtracts from Im Σ.", scans=_OF_POINTS),
)
# Only in a scan. They are fields of `Scan`, which has their defaults; beta becomes its T.
SCAN = (
    Option("beta", Form.NUMBERS, "1/T, in place of T.", scans=_AT_GIVEN_T),
    Option(
        "branch",
        Form.CHOICE,
        "Which solutions to keep.",
        choices=("all", "stable", "metal", "selective", "insulator"),
        scans=("spectrum", "optics", "landscape"),
    ),
    Option(
        "omega",
        Form.NUMBERS,
        "The real frequencies, from μ; or the photon energies.",
        scans=("spectrum", "optics"),
    ),
    Option("smooth", Form.SWITCH, "Use the smooth self-energy.", scans=("spectrum",)),
    Option("broadening", Form.NUMBER, "The imaginary part of each.", scans=("spectrum",)),
    Option("span", Form.NUMBER, "Half the relative length of a cut.", scans=("landscape",)),
    Option("points", Form.WHOLE_NUMBER, "The points on each cut.", scans=("landscape",)),
)
# The rest are no job keys.
BRANCH = Option(
    "branch",
    Form.CHOICE,
    "Which solution to return: stable has the lowest potential, and selective is the "
    "orbital-selective phase. unstable needs T > 0 and half filling.",
    default=STABLE,
    choices=BRANCHES,
    only="solve",
)
RANKS = Option(
    "ranks",
    Form.WHOLE_NUMBER,
    "Start so many MPI processes, which share the work of a large point.",
    flags=(),  # a command is started by mpirun
    only="solve",
)
BATH = (
    Option(
        "eps",
        Form.BATHS,
        "The bath levels, measured from μ: one list for all flavours, or one for each (orbital 0 "
        "up, orbital 0 down, orbital 1 up, ...). A cluster has one list, which may be empty.",
        required=True,
        only="functional",
    ),
    Option(
        "V",
        Form.BATHS,
        "The coupling of each bath level, laid out like eps. A cluster has a list for each level, "
        "with its coupling to each site.",
        required=True,
        only="functional",
    ),
    Option(
        "eps_c",
        Form.NUMBERS,
        "The shift of the impurity's level from the flavour's mean level on the lattice, 0 by "
        "default: one number, or one for each flavour or for each site of a cluster.",
        only="functional",
    ),
    Option(
        "pairing",
        Form.NUMBER,
        "The d-wave pairing field on the cluster 2,2.",
        default=0.0,
        only="functional",
    ),
)


def keywords_of(call: str) -> list[Option]:
    """Return the options that are keywords of "solve" or "functional"."""
    options = (*POINT, *SOLUTION, BRANCH, *BATH, *MODEL, *LATTICE, *SETUP, MEMORY, RANKS)
    return [option for option in options if option.only in (None, call)]
