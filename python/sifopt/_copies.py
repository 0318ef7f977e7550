"""Copies of a problem's arrays that notice `problem.lower[0] = 1`, which would change only the copy."""

from __future__ import annotations

import sys
import warnings
from typing import Any

import numpy as np

from ._errors import SifWarning
from ._types import Vector


class _Copy(np.ndarray[Any, np.dtype[np.float64]]):
    """An ordinary array once it has a name. What is computed from it is a plain `ndarray`."""

    #: What an assignment raises, or warns of, while nothing refers to the array. Views have none.
    complaint: Exception | None = None

    def __setitem__(self, key: Any, value: Any) -> None:
        # The test by which pandas finds chained assignments. From Python 3.14 a local name may not count.
        # In `lower[1:] += 1` the value is a view, which refers to the array too.
        is_view = getattr(value, "base", None) is self
        if self.complaint is not None and sys.getrefcount(self) - is_view <= _UNNAMED:
            names = sys._getframe(1).f_locals.values()
            if not any(self is named for named in names):
                if not isinstance(self.complaint, Warning):
                    raise self.complaint
                warnings.warn(self.complaint, stacklevel=2)
        super().__setitem__(key, value)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False, /) -> Any:
        return array[()] if array.ndim == 0 else array

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def __reduce__(self) -> Any:
        return np.asarray(self).__reduce__()


class _Counter(np.ndarray[Any, np.dtype[np.float64]]):
    def __setitem__(self, counts: Any, value: Any) -> None:
        counts.append(sys.getrefcount(self))


_counts: list[int] = []
np.zeros(1).view(_Counter)[_counts] = 0
#: The references that this interpreter holds to an array with no name, during an assignment to it.
_UNNAMED = _counts[0]


def _copy(values: Vector, complaint: Exception) -> Vector:
    copy = values.view(_Copy).copy()
    copy.complaint = complaint
    return copy


def of_bounds(name: str, values: Vector) -> Vector:
    """To go on with other bounds than those meant would give a wrong answer, so this raises."""
    return _copy(values, ValueError(f"a problem's bounds are read-only: `{name}` is a copy of them"))


def of_start(name: str, values: Vector) -> Vector:
    return _copy(values, SifWarning(f"this changes only a copy of `{name}`: pass a start to `solve` instead"))
