from pathlib import Path

import numpy as np
import pytest
from numpy import pi
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import coo_matrix

import sifopt.pycutest as pycutest

# Minimize a + b c with b^2 <= 0 (CURVE), a + c >= 0 (LINE) and a - b = 0 (LEVEL), where c is fixed at 3.
MIXED = """\
NAME          MIXED
VARIABLES
    A         'INTEGER'
    B
    C
GROUPS
 N  COST      A         1.0
 L  CURVE
 G  LINE      A         1.0            C         1.0
 E  LEVEL     A         1.0            B         -1.0
BOUNDS
 FX BOUND     C         3.0
ELEMENT TYPE
 EV PRODUCT   U                        V
ELEMENT USES
 T  'DEFAULT' PRODUCT
 V  BC        U                        B
 V  BC        V                        C
 V  BB        U                        B
 V  BB        V                        B
GROUP USES
 E  COST      BC
 E  CURVE     BB
ENDATA
ELEMENTS      MIXED
INDIVIDUALS
 T  PRODUCT
 F                      U * V
ENDATA
"""


def mixed(**options):
    Path("MIXED.SIF").write_text(MIXED)
    return pycutest.import_problem("MIXED", **options)


def test_fixed_variables_are_dropped_by_default():
    problem, x = mixed(), np.array([1.0, 2.0])
    assert (problem.n, problem.n_full, problem.n_fixed, problem.nnzj) == (2, 3, 1, 5)
    assert_array_equal([problem.bl, problem.bu, problem.vartype], [[0, 0], [1e20, 1e20], [2, 0]])
    assert_array_equal(problem.free_to_all(x), [1, 2, 3])
    f, g = problem.obj(x, gradient=True)
    c, jacobian = problem.cons(x, gradient=True)
    assert_array_equal([f, *g, *c], [7, 1, 3, 4, 4, -1])
    assert_array_equal(jacobian, [[0, 4], [1, 0], [1, -1]])
    assert_array_equal(problem.hess(x, np.array([5.0, 1, 1])), [[0, 0], [0, 10]])
    assert_array_equal(problem.hprod(np.ones(2)), [0, 10])
    assert mixed(drop_fixed_variables=False).n == 3


def test_variables_and_constraints_can_be_reordered():
    assert mixed(efirst=True).connames() == ["LEVEL", "CURVE", "LINE"]
    assert mixed(lfirst=True).connames() == ["LINE", "LEVEL", "CURVE"]
    problem, x = mixed(efirst=True, lfirst=True, nvfirst=True), np.array([2.0, 1.0])
    assert (problem.varnames(), problem.connames()) == (["B", "C", "A"], ["LEVEL", "LINE", "CURVE"])
    assert_array_equal([problem.is_eq_cons, problem.is_linear_cons], [[1, 0, 0], [1, 1, 0]])
    assert_array_equal(problem.lagjac(x)[1], [[-1, 1], [0, 1], [4, 0]])
    assert_array_equal(problem.grad(x, 2), [4, 0])
    assert_array_equal(problem.ihess(x, cons_index=2), [[2, 0], [0, 0]])
    assert_array_equal(problem.hprod(np.ones(2), x, np.array([0, 0, 5.0])), [10, 0])


def test_dense_and_sparse_forms_hold_the_lagrangian():
    can, v = pycutest.import_problem("can"), np.array([5.0, 3.0])
    gradient = [22 * pi - 15, 16 * pi + 5]
    expected = [gradient], [[-3, 1], [4 * pi, 4 * pi]], pi * np.array([[10, 14], [14, 0]])
    for dense, sparse, value in zip(
        can.gradhess(can.x0, v), can.gradsphess(can.x0, v), expected, strict=True
    ):
        assert isinstance(sparse, coo_matrix)
        assert_allclose([np.atleast_2d(dense), sparse.toarray()], [value, value])
    assert can.lag(can.x0, v) == pytest.approx(18 * pi - 25)
    assert_allclose(can.jprod(v, transpose=True), [12 * pi - 15, 12 * pi + 5])


def test_without_constraints_their_parts_are_none():
    problem = pycutest.import_problem("rosenbrock")
    x = problem.x0
    absent = [
        problem.cl,
        problem.nnzj,
        problem.cons(x),
        problem.objcons(x)[1],
        problem.lagjac(x)[1],
        problem.jprod(x),
    ]
    assert absent == [None] * 6
    counts = problem.report()
    assert (counts["f"], counts["g"], counts["H"], counts["c"]) == (1, 1, 0, None)
    can = pycutest.import_problem("can")
    can.cons(can.x0), can.cons(can.x0, 1)
    counts = [can.report()[key] for key in ("f", "g", "H", "Hprod", "c", "cg", "cH")]
    assert (counts, set(map(type, counts))) == ([0, 0, 0, 0, 1, 0, 0], {int})


def test_mistakes_raise_what_pycutest_raises():
    can = pycutest.import_problem("can")
    for mistake, message in [
        (lambda: can.obj(np.zeros(3)), "shape"),
        (lambda: can.hprod(np.ones(2)), "no Hessian"),
        (lambda: pycutest.import_problem("MISSING"), "MISSING"),
        (lambda: pycutest.import_problem("valley", sifParams={"N": 7}), "-force"),
    ]:
        with pytest.raises(RuntimeError, match=message):
            mistake()
    with pytest.raises(AssertionError):
        can.cons(can.x0, index=2)
    assert pycutest.import_problem("valley", sifParams={"N": 7}, sifOptions=["-force"]).n == 7


def test_problems_are_found_by_their_classification():
    assert pycutest.problem_properties("chain") == {
        "objective": "linear",
        "constraints": "quadratic",
        "regular": True,
        "degree": 2,
        "origin": "academic",
        "internal": False,
        "n": "variable",
        "m": "variable",
    }
    fixed = pycutest.find_problems(
        objective="sum of squares", constraints="unconstrained", n=[1, 2], userN=False
    )
    assert sorted(fixed) == ["beale", "rosenbrock"]
    assert "valley" in pycutest.find_problems(userN=True)


def test_listed_parameters_are_printed(capsys):
    pycutest.print_available_sif_params("valley")
    assert "N = 10 (int) [default]\nN = 1000 (int) \n" in capsys.readouterr().out


def test_the_cache_is_listed_and_cleared():
    pycutest.import_problem("valley")
    pycutest.import_problem("valley", sifParams={"N": 1000})
    pycutest.clear_cache("valley")
    assert pycutest.all_cached_problems() == [("valley", {"N": 1000})]
