"""Names for the types that recur."""

from os import PathLike
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.integer[Any]]
AnyPath: TypeAlias = str | PathLike[str]
Json: TypeAlias = dict[str, Any]
