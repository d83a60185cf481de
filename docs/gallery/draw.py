"""Draws the pictures of the gallery: `python docs/gallery/draw.py`.

The results are kept in the current folder, so that a second run only draws.
"""

from pathlib import Path

import numpy as np
from matplotlib.image import imread, imsave

import hpcdia

HERE = Path(__file__).parent
HEIGHT = 400  # of each picture, in pixels


def steps(first: float, last: float, step: float) -> dict:
    return {"from": first, "to": last, "step": step}


def run(name: str, *scans: dict, **job: object) -> hpcdia.Results:
    return hpcdia.run({**job, "scans": scans}, f"gallery-{name}.h5")


def example(name: str) -> hpcdia.Results:
    return hpcdia.run(HERE.parents[1] / "jobs" / f"{name}.yaml")


def save(name: str, results: object, *what: str, **where: object) -> None:
    figure = hpcdia.plot(results, *what, **where)
    figure.savefig(HERE / f"{name}.png", dpi=HEIGHT / figure.get_figheight())


bethe = run(
    "bethe",
    {"kind": "boundaries", "sites": [2, 4, 6], "T": [0, 0.003, 0.007, 0.012, 0.02, 0.03, 0.04]},
    {"kind": "boundaries", "sites": 6, "T": [0.056, 0.062]},
    {"kind": "neel", "U": [1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5, 5.5, 6, 7, 8, 9, 10]},
    {"kind": "isotherm", "T": [0.01, 0.03], "U": {"from": 4.5, "to": 5.5}},
    {"kind": "grid", "sites": 2, "U": steps(4.7, 5.7, 0.05), "T": steps(0.002, 0.04, 0.002)},
    sites=4,
)
save("mott", bethe, "mott-transition")
save("neel", bethe, "phase-diagram", sites=4)
save("loop", bethe, "double-occupancy", sites=4)
save("map", bethe, "map-entropy")
save("convergence", bethe, "convergence", T=0.02)

order = run(
    "order", {"kind": "grid", "U": [3, 6], "T": steps(0.02, 0.2, 0.01)}, sites=4, order="any"
)
save("order", order, "staggered_magnetisation", "T")

save("frustrated", example("frustrated-bethe"))
save("doping", example("doping"))
selective = example("orbital-selective")
save("selective", selective)
save("weights", selective, "quasiparticle-weight")
save("three-orbitals", example("three-orbitals"), "quasiparticle-weight")
save("t2g", example("t2g"), "bands")
resistivity = example("resistivity")
save("resistivity", resistivity, "resistivity", "T")
save("resistivity-map", resistivity, "map-resistivity")
optics = example("optics")
save("optics", optics, "optics")
save("self-energy", optics, "self-energy")
save("honeycomb", example("honeycomb"))
save("charge-transfer", example("charge-transfer"), "spectra")
oxide = example("oxide")
save("oxide", oxide, "spectra")
save("multiplets", oxide, "multiplets")
save("superconductor", example("superconductor"))
save("plaquette-mott", example("plaquette-mott"))
doped = example("plaquette-doping")
save("plaquette-neel", doped, "staggered_magnetisation", "density")
save("d-wave", doped, "pair_amplitude", "density")
plaquette = {"lattice": "square", "t_prime": -0.3, "cluster": [2, 2], "sites": 1}
save("fermi-arc", hpcdia.solve(U=8, T=0.03, mu=1.62, **plaquette), "fermi-surface", broadening=0.15)

cuprate = hpcdia.solve(U=10, T=0.05, density=0.85, sites=4, lattice="square", t_prime=-0.3)
save("bands", cuprate, "bands", smooth=True)
save("fermi-surface", cuprate, "fermi-surface", smooth=True, broadening=0.03)

row = [imread(HERE / f"{name}.png") for name in ("mott", "frustrated", "bands")]
imsave(HERE / "overview.png", np.hstack([picture[: HEIGHT - 1] for picture in row]))
