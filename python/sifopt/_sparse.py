"""From a list of entries to a SciPy matrix."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ._types import Indices, Vector


@dataclass(frozen=True)
class Layout:
    """A matrix's pattern in compressed rows, worked out once and filled at each point."""

    width: int
    starts: Indices
    columns: Indices
    #: For each stored entry, its position among the given values. None where the orders agree.
    sources: Indices | None = None

    @staticmethod
    def of_rows(width: int, starts: Indices, columns: Indices, sources: Indices | None = None) -> Layout:
        # Several of SciPy's solvers take only 32-bit indices.
        index = np.int32 if max(width, len(columns)) < 2**31 else np.int64
        return Layout(width, starts.astype(index), columns.astype(index), sources)

    @staticmethod
    def of_triangle(order: int, rows: Indices, columns: Indices) -> Layout:
        """Both triangles of a symmetric matrix, from the entries of one."""
        mirrored = np.flatnonzero(rows != columns)
        all_rows = np.concatenate([rows, columns[mirrored]]).astype(np.int64)
        all_columns = np.concatenate([columns, rows[mirrored]])
        ranking = np.argsort(all_rows * order + all_columns, kind="stable")
        starts = np.searchsorted(all_rows[ranking], np.arange(order + 1))
        sources = np.concatenate([np.arange(len(rows)), mirrored])[ranking]
        return Layout.of_rows(order, starts, all_columns[ranking], sources)

    def fill(self, values: Vector) -> csr_array[np.float64]:
        """A new matrix, which shares nothing with the next: SciPy changes indices in place."""
        entries = values if self.sources is None else values[self.sources]
        shape = (len(self.starts) - 1, self.width)
        return csr_array((entries, self.columns.copy(), self.starts.copy()), shape=shape)
