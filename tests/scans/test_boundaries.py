"""The three lines and their end points."""

from functools import cache

import numpy as np
import pytest
from physics import REFERENCE, column, run_scan

import hpcdia

LINES = ("Uc1", "Uc", "Uc2")


@cache
def diagram(sites):
    listed = [row["T"] for row in REFERENCE["boundaries"] if row["sites"] == sites]
    return run_scan("boundaries", sites=sites, T=[0, 0.002, *listed, 0.2])


def at(tables, T):
    (row,) = (row for row in tables["boundaries"] if row["T"] == T)
    return row


def to_the_last_digit(value):
    return pytest.approx(value, abs=10.0 ** -len(str(value).partition(".")[2]))


@pytest.mark.parametrize("sites", [2, 4, pytest.param(6, marks=pytest.mark.slow)])
def test_reference_values(sites):
    def rows(table):
        return [row for row in REFERENCE[table] if row["sites"] == sites]

    tables = diagram(sites)
    for row in rows("boundaries"):
        for line in LINES:
            assert at(tables, row["T"])[line] == pytest.approx(row[line], abs=1e-6)
    for name in ("T", "U"):
        assert tables["critical"][0][name] == to_the_last_digit(rows("critical")[0][name])
    assert at(tables, 0)["Uc2"] == to_the_last_digit(rows("uc2_at_zero_temperature")[0]["U"])

    found, (critical,) = tables["boundaries"], tables["critical"]
    assert all(row["Uc1"] < row["Uc"] <= row["Uc2"] and row["T"] < critical["T"] for row in found)
    assert found[-1]["Uc2"] - found[-1]["Uc1"] < 1e-3
    assert at(tables, 0)["entropy_jump"] == pytest.approx(np.log(2))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lattice", "sites", "T"), [("bethe", 4, 0.02), ("bethe", 3, 0.03), ("square", 4, 0.05)]
)
def test_clausius_clapeyron(lattice, sites, T):
    tables = run_scan("boundaries", lattice=lattice, sites=sites, T=[T - 1e-4, T, T + 1e-4])
    below, here, above = tables["boundaries"][:3]
    expected = here["entropy_jump"] / here["double_occupancy_jump"]
    assert (above["Uc"] - below["Uc"]) / 2e-4 == pytest.approx(expected, rel=1e-4)


@pytest.mark.slow
def test_continued_lines_equal_those_from_scratch_within_their_errors():
    continued = run_scan("boundaries", sites=4, T=np.arange(2, 46, 3) / 1000)
    for T in (0.002, 0.02):
        one, other = at(continued, T), at(run_scan("boundaries", sites=4, T=T), T)
        for line in LINES:
            assert (
                abs(one[line] - other[line]) < one[f"{line}_error"] + other[f"{line}_error"] < 1e-7
            )


def test_the_window_closes_as_the_three_halves_power():
    Tc = diagram(4)["critical"][0]["T"]
    rows = run_scan("boundaries", sites=4, T=Tc * (1 - np.array([4e-3, 1e-3, 1e-6])))["boundaries"]
    widths = column(rows, "Uc2") - column(rows, "Uc1")
    assert widths[0] / widths[1] == pytest.approx(8, rel=0.01)
    assert 0 <= widths[2] < 1e-7


def test_uc1_at_zero_temperature_is_the_limit_of_the_line():
    cold, warm = at(diagram(4), 0), at(diagram(4), 0.002)
    assert 0 < cold["Uc1"] - warm["Uc1"] < 0.004
    assert cold["Uc1_error"] < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("T", [0.02, 0.022, 0.023])
def test_two_sites_with_two_s_shapes_leave_no_gap(T):
    row = at(run_scan("boundaries", lattice="square", sites=2, T=T), T)
    for step, branch in (-1e-4, "metal"), (1e-4, "insulator"):
        assert hpcdia.solve(U=row["Uc"] + step, T=T, sites=2, lattice="square").branch == branch


@pytest.mark.slow
@pytest.mark.parametrize(("lattice", "sites", "T"), [("square", 4, 0.0088), ("bethe", 2, 0.0155)])
def test_uc2_is_the_higher_of_two_maxima(lattice, sites, T):
    """The lines are continued from above, along the maximum that has just been overtaken."""
    tables = run_scan("boundaries", lattice=lattice, sites=sites, T=T * np.array([1, 1.05, 1.1]))
    Uc2, asked = at(tables, T)["Uc2"], {"T": T, "sites": sites, "lattice": lattice}
    assert hpcdia.solve(U=Uc2 - 1e-6, branch="metal", **asked).branch == "metal"
    curve = run_scan("isotherm", U=[Uc2 - 0.1, Uc2 + 0.1], **asked)["points"]
    assert max(row["U"] for row in curve if row["branch"] != "insulator") <= Uc2 + 1e-7


def test_the_critical_point_is_where_the_last_s_shape_closes():
    tables = run_scan("boundaries", lattice="hypercubic", sites=2, T=0.012)
    assert tables["critical"][0]["T"] > 0.012
    assert at(tables, 0.012)["Uc2"] - at(tables, 0.012)["Uc1"] == pytest.approx(0.0063, abs=3e-4)


def test_a_cold_odd_size_has_the_metal_of_the_size_below():
    row = at(run_scan("boundaries", sites=3, T=0), 0)
    assert row["Uc2"] == pytest.approx(at(diagram(2), 0)["Uc2"], abs=1e-7)
    assert row["Uc1"] < row["Uc"] < row["Uc2"]


@pytest.mark.slow
def test_at_a_fixed_mu_the_insulator_meets_a_doped_metal():
    row = at(run_scan("boundaries", sites=2, T=0.01, mu=2.4), 0.01)
    metal, insulator = (
        hpcdia.solve(U=row["Uc"], T=0.01, sites=2, mu=2.4, branch=branch)
        for branch in ("metal", "insulator")
    )
    assert metal.omega == pytest.approx(insulator.omega, abs=1e-10)
    assert insulator.density - metal.density == pytest.approx(row["density_jump"], abs=1e-6)
    assert row["density_jump"] > 1e-3


def test_the_pole_route_gives_the_same_lines():
    by_poles = run_scan("boundaries", sites=2, T=0.01, method="poles")
    for line in LINES:
        assert at(by_poles, 0.01)[line] == pytest.approx(at(diagram(2), 0.01)[line], abs=1e-7)


def test_a_tabulated_semicircle_has_the_critical_point_of_the_built_in_one():
    energies = np.linspace(-2, 2, 401)
    table = run_scan("boundaries", sites=2, T=0.1, lattice=(energies, np.sqrt(4 - energies**2)))
    for name in ("T", "U"):
        assert table["critical"][0][name] == pytest.approx(
            diagram(2)["critical"][0][name], rel=2e-3
        )


@pytest.mark.slow
def test_an_asymmetric_band_stays_at_density_one():
    row = at(run_scan("boundaries", sites=4, T=0.06, lattice="triangular"), 0.06)
    assert row["density_jump"] == pytest.approx(0, abs=1e-7)
    metal, insulator = (
        hpcdia.solve(U=row["Uc"], T=0.06, sites=4, lattice="triangular", branch=branch)
        for branch in ("metal", "insulator")
    )
    assert metal.omega + metal.mu == pytest.approx(insulator.omega + insulator.mu, abs=1e-8)


@pytest.mark.slow
def test_eight_sites_have_the_critical_point_of_six():
    (row,) = run_scan("boundaries", sites=8, T=[0.0505])["critical"]
    assert row["T"] == pytest.approx(0.0511433, abs=1e-5)
    assert row["U"] == pytest.approx(4.680455, abs=3e-5)
