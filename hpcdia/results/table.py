"""A table of results and its rows, as users hold them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from hpcdia.errors import InputError, NoSolution
from hpcdia.results import convergence
from hpcdia.results.display import as_html, as_text, cell, filled_columns
from hpcdia.results.solution import Solution, solution_from_row
from hpcdia.scans.tables import CONVERGED, TABLES
from hpcdia.storage.band import StoredModel
from hpcdia.storage.columns import column_array

if TYPE_CHECKING:
    import pandas

COLUMNS = {**TABLES, convergence.NAME: convergence.COLUMNS}  # of stored and derived tables

_ROWS_AT_EACH_END = 5  # of a table that is too long to display whole
_TEXT_WIDTH = 100


class Row(dict):
    """One row of a table: a dict whose values are also attributes.

    ``row["omega"]`` and ``row.omega`` are the same. A missing value is None.
    """

    __slots__ = ("_model",)

    def __init__(self, values: Mapping[str, Any], model: StoredModel | None = None) -> None:
        """Only a row of `points` has a `model`."""
        super().__init__(values)
        self._model = model

    def solution(self) -> Solution:
        """Rebuild the solution of a row of ``points`` from its stored bath, with no new search.

        Returns
        -------
        Solution
            The row's values, with the one-particle functions.

        Raises
        ------
        InputError
            If the row belongs to another table.
        NoSolution
            If the status of the row is not "converged".
        """
        if self._model is None:
            raise InputError("only a row of the points table has a solution")
        if self["status"] != CONVERGED:
            raise NoSolution(f"this row has no solution: {self['status']}")
        return solution_from_row(self, self._model.lattice, self._model.interaction)

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"a row has no column {name!r}") from None

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self})

    def __repr__(self) -> str:
        values = (
            f"{name}={repr(v) if isinstance(v, str) else cell(v)}" for name, v in self._filled()
        )
        return f"Row({', '.join(values)})"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))  # or IPython would print it as a plain dict

    def _repr_html_(self) -> str:
        return as_html(("column", "value"), self._filled())

    def _filled(self) -> list[tuple[str, Any]]:
        return [(name, value) for name, value in self.items() if value is not None]


class Table(list):
    """A list of rows.

    ``table[0]`` is a `Row`, and a slice is a table. ``table["omega"]`` is a column as an array,
    with NaN for a missing number.

    Attributes
    ----------
    name : str
        The name of the table, such as "points".
    columns : dict
        For the name of each column, its `kind`, `unit` and `meaning`.
    """

    def __init__(self, name: str, rows: Iterable[Row]) -> None:
        super().__init__(rows)
        self.name = name
        self.columns = {column.name: column for column in COLUMNS[name]}

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, slice):
            return Table(self.name, super().__getitem__(key))
        if not isinstance(key, str):
            return super().__getitem__(key)
        return column_array(self.columns[key], [row[key] for row in self])

    def to_pandas(self) -> pandas.DataFrame:
        """Return the table as a data frame.

        A missing number is NaN, a missing flag false, and a missing text or list empty. So a failed
        row drops out of selections such as ``frame[frame.stable]``, and out of means and plots.

        Returns
        -------
        pandas.DataFrame
            With the unit of each column in ``attrs["units"]``.

        Raises
        ------
        InputError
            If pandas is not installed.
        """
        try:
            import pandas
        except ImportError:
            raise InputError("to_pandas needs pandas: pip install pandas") from None
        data = {}
        for name, column in self.columns.items():
            values = [row[name] for row in self]
            if column.kind is list:
                data[name] = pandas.Series([list(value or ()) for value in values], dtype=object)
            elif column.kind is int and None in values:
                data[name] = pandas.Series(values, dtype=float)
            else:
                data[name] = pandas.Series(column_array(column, values))
        frame = pandas.DataFrame(data)
        frame.attrs["units"] = {name: column.unit for name, column in self.columns.items()}
        return frame

    def __repr__(self) -> str:
        header, lines = self._excerpt()
        if not header:
            return self._title()
        shown = len(header)
        while shown > 1 and len(as_text(header[:shown], lines)[0]) > _TEXT_WIDTH:
            shown -= 1
        others = [f"also: {', '.join(header[shown:])}"] if header[shown:] else []
        return "\n".join([self._title(), *as_text(header[:shown], lines), *others])

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))

    def _repr_html_(self) -> str:
        return as_html(*self._excerpt(), caption=self._title())

    def _title(self) -> str:
        return f"{self.name}: {len(self)} {'row' if len(self) == 1 else 'rows'}"

    def _excerpt(self) -> tuple[list[str], list[list[Any]]]:
        """Return the columns that hold values, and the first and the last rows of them."""
        cut = len(self) > 2 * _ROWS_AT_EACH_END
        rows = [*self[:_ROWS_AT_EACH_END], *self[-_ROWS_AT_EACH_END:]] if cut else self
        header = filled_columns(self.columns, rows)
        lines = [[row[name] for name in header] for row in rows]
        if cut:
            lines.insert(_ROWS_AT_EACH_END, ["..."] * len(header))
        return header, lines
