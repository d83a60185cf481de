"""The warning about a double counting that changes along a scan."""

import pytest
from crystals import EMERY

from hpcdia.job.reader import job_from_mapping


@pytest.mark.parametrize(
    ("rule", "scan", "relation"),
    [
        ("fll", {"kind": "grid", "mu": [1, 2]}, "dΩ/dμ is not −n"),
        ("held", {"kind": "isotherm", "mu": {"from": 1, "to": 2}}, "dΩ/dμ is not −n"),
        ("amf", {"kind": "grid", "density": [4.8, 5]}, "dF/dn is not μ"),
        ("fll", {"kind": "grid", "mu": 1, "U": [4, 5]}, None),
        ({"formula": "fll", "occupation": 1.3}, {"kind": "grid", "mu": [1, 2]}, None),
        (1.5, {"kind": "grid", "mu": [1, 2]}, None),
    ],
)
def test_a_formula_without_occupation_is_warned_of_in_a_scan(caplog, rule, scan, relation):
    lattice = {**EMERY, "file": str(EMERY["file"])}
    scans = [{"U": 4, "T": 0.1, **scan}]
    job_from_mapping({"lattice": lattice, "double_counting": rule, "sites": 2, "scans": scans})
    warnings = [message for message in caplog.messages if "has no occupation" in message]
    assert [relation in message for message in warnings] == [True] * bool(relation)
