"""PyCUTEst's interface, with no compiler behind it: `import sifopt.pycutest as pycutest`."""

from ._alias import activate
from ._collection import (
    all_cached_problems,
    clear_cache,
    find_problems,
    import_problem,
    print_available_sif_params,
    problem_properties,
)
from ._problem import CUTEstProblem

#: The release of PyCUTEst whose interface this is.
__version__ = "1.8.1"

__all__ = [
    "CUTEstProblem",
    "activate",
    "all_cached_problems",
    "clear_cache",
    "find_problems",
    "import_problem",
    "print_available_sif_params",
    "problem_properties",
]
