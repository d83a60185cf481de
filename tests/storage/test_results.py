import json
import math
import shutil

import h5py
import numpy as np
import pytest
from running import MIXED

from hpcdia.errors import InputError
from hpcdia.lattice.bands.bethe import Bethe
from hpcdia.results.reading import load
from hpcdia.scans.tables import TABLES
from hpcdia.storage.band import band_record
from hpcdia.storage.columns import pack, rows_by_target
from hpcdia.storage.description import Description
from hpcdia.storage.result_file import Metadata, write_serially


def test_plain_h5py_reads_the_file(mixed_result):
    points = load(mixed_result).points
    with h5py.File(mixed_result) as file:
        assert (file.attrs["format"], file.attrs["format_version"]) == ("hpcdia", 3)
        assert file["job"].asstr()[()] == MIXED
        assert file["versions"].attrs["numpy"] == np.__version__
        assert file["lattice"].attrs["name"] == "bethe"
        assert file["points/omega"].attrs["unit"] == "energy"
        assert list(file["points/omega"]) == [row.omega for row in points]
        assert list(file["points/branch"].asstr()) == [row.branch for row in points]
        assert file["points/V"][0, 0] == points[0].V[0]


def test_tables_give_rows_and_columns(mixed_result):
    results = load(str(mixed_result))
    assert results.complete
    assert results.critical[0].U == results.critical[0]["U"] == results.critical["U"][0]
    assert results.points["omega"].shape == (len(results.points),)
    assert results.spectra == []
    with pytest.raises(AttributeError, match="there are points"):
        _ = results.pionts


def test_values_and_gaps_survive_packing():
    full = {"sites": 4, "omega": 0.1, "stable": False, "status": "é, “ok”", "eps": [-1.0, 0.0, 1.0]}
    empty = {"status": "", "eps": []}
    rows = [full, empty, {"omega": math.nan, "Z": math.inf, "V": [math.nan, 1.0]}]
    texts = [json.dumps({"points": rows}), "{}"] * 1500
    blank = dict.fromkeys(column.name for column in TABLES["points"])
    expected = {"points": [{**blank, **full}, {**blank, **empty}, blank]}
    assert list(rows_by_target(pack(texts), len(texts))) == [expected, {}] * 1500


def test_each_list_column_is_as_wide_as_its_longest_list():
    short, long = {"eps": [1.0], "orbital_Z": [0.5]}, {"eps": list(range(66)), "orbital_Z": [1, 2]}
    texts = [json.dumps({"points": [row]}) for row in (*[short] * 2001, long)]
    arrays = pack(texts)
    assert [arrays[f"points/{name}"].shape[1] for name in ("eps", "V", "orbital_Z")] == [66, 7, 2]
    first, *_, last = (rows["points"][0] for rows in rows_by_target(arrays, len(texts)))
    assert short.items() <= first.items()
    assert long.items() <= last.items()


def test_the_units_name_that_of_the_band(tmp_path):
    band = Bethe()
    band.unit = "meV"
    description = Description("", {}, band_record(band), [])
    write_serially(tmp_path / "out.h5", pack([]), Metadata(description, {}, "serial", 1))
    with h5py.File(tmp_path / "out.h5") as file:
        assert file.attrs["units"] == "energy: meV; k_B = 1"


def test_a_column_that_is_newer_than_the_file_is_missing(mixed_result, tmp_path):
    path = shutil.copy(mixed_result, tmp_path)
    with h5py.File(path, "r+") as file:
        del file["points/Z"]
    assert {row.Z for row in load(path).points} == {None}


@pytest.mark.parametrize(
    ("marks", "message"),
    [({}, "not written by hpcdia"), ({"format": "hpcdia", "format_version": 4}, "newer format")],
)
def test_a_foreign_or_newer_file_is_named_as_such(tmp_path, marks, message):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file.attrs.update(marks)
    with pytest.raises(InputError, match=message):
        load(tmp_path / "other.h5")


def test_a_missing_or_cut_file_is_named_as_such(mixed_result, tmp_path):
    path = tmp_path / "cut.h5"
    with pytest.raises(InputError, match="does not exist"):
        load(path)
    path.write_bytes(mixed_result.read_bytes()[:5000])
    with pytest.raises(InputError, match="damaged or cut short"):
        load(path)
