"""Least squares, cyipopt, OptiProfiler, and `import pycutest`."""

import importlib.metadata
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy import pi
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

import sifopt

SQUARES = """\
NAME          SQUARES
VARIABLES
    X
    Y
    Z
GROUPS
 N  POWER     X         1.0            Z         1.0
 N  POWER     'SCALE'   4.0
 N  PLAIN
CONSTANTS
    RHS       POWER     5.0            PLAIN     -9.0
BOUNDS
 FX BOUND     Z         2.0
ELEMENT TYPE
 EV GAP       U                        V
 EP GAP       P
ELEMENT USES
 T  E         GAP
 V  E         U                        X
 V  E         V                        Y
 P  E         P         8.0
GROUP TYPE
 GV FOURTH    T
GROUP USES
 T  POWER     FOURTH
 E  PLAIN     E         2.0
ENDATA
ELEMENTS      SQUARES
INDIVIDUALS
 T  GAP
 F                      P * ( U - V ) * ( U - V ) / 4.0
ENDATA
GROUPS        SQUARES
INDIVIDUALS
 T  FOURTH
 F                      T * T ** 3
ENDATA
"""


def squares(old="", new=""):
    Path("squares.sif").write_text(SQUARES.replace(old, new))
    return sifopt.load("squares.sif")


def test_residuals_are_the_roots_of_the_terms():
    problem = squares()
    assert_allclose(problem.residuals([1, 4, 2]), [2, -6, 3])
    assert_allclose(problem.residual_jacobian([1, 4, 2]).toarray(), [[-2, 0, -2], [2, -2, 0], [0, 0, 0]])


@pytest.mark.parametrize("name", ["beale", "kepler", "rosenbrock", "sphere", "valley"])
def test_the_squared_residuals_sum_to_the_objective(name):
    problem = sifopt.load(name)
    x = problem.x0 + 0.1
    residuals, (f, g) = problem.residuals(x), problem.objective_and_gradient(x)
    assert_allclose(residuals @ residuals, f)
    assert_allclose(2 * problem.residual_jacobian(x).T @ residuals, g)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("T ** 3", "T ** 2", "FOURTH is not a square"),
        ("P * ( U - V )", "P * ( U + V )", "GAP is not a square"),
        ("P         8.0", "P         -8.0", "negative weight"),
        ("T * T ** 3", "- T * T ** 3", "negative weight"),
        (" N  PLAIN", " N  PLAIN     Y         1.0", "linear term"),
        ("-9.0", "9.0", "negative constant"),
    ],
)
def test_another_objective_has_no_residuals(old, new, cause):
    with pytest.raises(sifopt.SifError, match=cause):
        squares(old, new).residuals([0, 0, 0])


def test_least_squares_solves_equations_and_fits():
    for problem in sifopt.load("broyden"), sifopt.load("broyden", N=1000):
        result = least_squares(**problem.to_least_squares())
        assert_allclose(problem.constraints(result.x), 0, atol=1e-6)
    assert_allclose(least_squares(**sifopt.load("kepler").to_least_squares()).x, [0.5, 0.25], atol=1e-6)
    assert_allclose(least_squares(**sifopt.load("beale").to_least_squares("lm")).x, [3, 0.5], atol=1e-6)
    with pytest.raises(ValueError, match="cannot take constraints"):
        sifopt.load("can").to_least_squares()


def test_least_squares_keeps_a_fixed_variable():
    result = least_squares(**squares("T * T ** 3", "T * T").to_least_squares())
    assert_allclose([*result.x, result.cost], [3, 3, 2, 4.5], atol=1e-4)


def test_a_campaign_counts_residuals():
    def solver(problem):
        result = least_squares(**problem.to_least_squares())
        return {"x": result.x, "notes": {"values": result.nfev, "gradients": result.njev}}

    (row,) = sifopt.campaign("rosenbrock", {"trf": solver}, "r.jsonl")
    assert row["status"] == "converged"
    assert row["notes"].items() <= row["evaluations"].items()


def test_cyipopt_gets_patterns_and_plain_arrays():
    arguments = sifopt.load("can").to_cyipopt()
    assert (arguments["n"], arguments["m"], list(arguments["cu"])) == (2, 2, [0, np.inf])
    callbacks, x = arguments["problem_obj"], np.array([2.0, 1.0])
    jacobian, hessian = np.zeros((2, 2, 2))
    jacobian[tuple(callbacks.jacobianstructure())] = callbacks.jacobian(x)
    hessian[tuple(callbacks.hessianstructure())] = callbacks.hessian(x, np.array([5.0, 3.0]), 2.0)
    assert_allclose(jacobian, [[-3, 1], [4 * pi, 4 * pi]])
    assert_allclose(hessian / pi, [[14, 0], [16, 0]])


def test_cyipopt_solves():
    cyipopt = pytest.importorskip("cyipopt")
    for name, objective in ("can", 6 * pi), ("rosenbrock", 0), ("kepler", 0):
        problem = sifopt.load(name)
        _, outcome = cyipopt.Problem(**problem.to_cyipopt()).solve(problem.x0)
        assert (outcome["status"], outcome["obj_val"]) == (0, pytest.approx(objective, abs=1e-6))


def test_optiprofiler_selects_and_loads_problems():
    (entry,) = importlib.metadata.entry_points(group="optiprofiler.problem_libraries", name="sifopt")
    library = entry.load()()
    own = library.validate_options(library.get_default_options())
    assert library.select({"ptype": "u", "maxdim": 2, "excludelist": ["huber"]}, own) == [
        "beale",
        "rosenbrock",
    ]
    assert "broyden" in set(library.select({}, {"equations": True})) - set(library.select({}, own))
    for name in library.select({}, own):
        problem = library.load(name, own)
        counts = {"dim": problem.n, "b": problem.mb, "lcon": problem.mlcon, "nlcon": problem.mnlcon}
        exactly = {end + key: count for key, count in counts.items() for end in ("min", "max")}
        assert name in library.select({"ptype": problem.ptype, **exactly}, own)
    can = library.load("can", own)
    assert_allclose([*can.aub[0], *can.bub, *can.cub([2, 1])], [-3, 1, 0, -2 * pi])
    assert_allclose(can.jcub([2, 1]) / pi, [[-4, -4]])
    assert_allclose(np.array(can.hcub([2, 1])) / pi, [[[-2, -4], [-4, 0]]])


def python(*arguments, path=()):
    folders = [*map(os.path.abspath, path), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(folders)}
    return subprocess.run(
        [sys.executable, *arguments], env=environment, capture_output=True, text=True, check=False
    )


def test_import_pycutest_works_after_install_and_not_after_uninstall():
    script = (
        "import pycutest; from pycutest.problem_class import CUTEstProblem\n"
        "print(isinstance(pycutest.import_problem('can'), CUTEstProblem))"
    )
    Path("site").mkdir()
    assert python("-m", "sifopt.pycutest", "install", "--target", "site").returncode == 0
    done = python("-c", script, path=["site"])
    assert (done.stdout, done.stderr) == ("True\n", "")
    assert python("-m", "sifopt.pycutest", "uninstall", "--target", "site").returncode == 0
    assert not Path("site/pycutest.py").exists()


def test_a_real_pycutest_is_never_hidden_in_silence():
    Path("site").mkdir()
    Path("real/pycutest").mkdir(parents=True)
    Path("real/pycutest/__init__.py").touch()
    install = ("-m", "sifopt.pycutest", "install", "--target", "site")
    assert "PyCUTEst is installed" in python(*install, path=["real"]).stderr
    assert not Path("site/pycutest.py").exists()
    python(*install)
    assert "not the PyCUTEst in" in python("-c", "import pycutest", path=["site", "real"]).stderr
    late = "import pycutest, sifopt.pycutest; sifopt.pycutest.activate()"
    assert "imported already" in python("-c", late, path=["real"]).stderr
