"""From a list of entries to a SciPy matrix."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from . import _native
from ._types import Indices, Vector

#: At the peak of `of_triangle`, for each entry of the one triangle.
_BYTES_WHILE_SORTING = 112
#: A value and a column.
_BYTES_PER_ENTRY = 12


def dense(matrix: Any) -> Vector:
    """A sparse matrix as an array. NumPy alone would promise memory that a container does not have."""
    height, width = matrix.shape
    _native.check_memory(f"a dense {height} by {width} matrix", 8 * height * width)
    array: Vector = matrix.toarray()
    return array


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
        _native.check_memory(f"a Hessian with {len(rows)} entries", _BYTES_WHILE_SORTING * len(rows))
        mirrored = np.flatnonzero(rows != columns)
        all_rows = np.concatenate([rows, columns[mirrored]]).astype(np.int64)
        all_columns = np.concatenate([columns, rows[mirrored]])
        ranking = np.argsort(all_rows * order + all_columns, kind="stable")
        starts = np.searchsorted(all_rows[ranking], np.arange(order + 1))
        sources = np.concatenate([np.arange(len(rows)), mirrored])[ranking]
        return Layout.of_rows(order, starts, all_columns[ranking], sources)

    def fill(self, values: Vector) -> csr_array[np.float64]:
        """A new matrix, which shares nothing with the next: SciPy changes indices in place."""
        if self.sources is not None:
            count = len(self.columns)
            _native.check_memory(f"a matrix with {count} entries", _BYTES_PER_ENTRY * count)
        entries = values if self.sources is None else values[self.sources]
        shape = (len(self.starts) - 1, self.width)
        return csr_array((entries, self.columns.copy(), self.starts.copy()), shape=shape)
