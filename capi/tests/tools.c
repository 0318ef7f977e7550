/* Checks every tool against the command line, in the calling convention that a macro selects.
 *
 *   tools PROBLEM FOLDER
 *
 * FOLDER holds what `run` made: info.json, the point at.json, and the results there with its
 * multipliers (lagrangian.json) and with none (objective.json).
 */
#include "sifopt_cutest.h"

#include "reference.h"

#include "forms.h"

#ifndef HANDLE
static const int UNIT = 42, QUIET = 0, BUFFERS[] = {11, 12};
#endif
static const double Y0 = -1.5;
static const char *path, *folder;
static double *x, *y, *v, *elsewhere, *f, *g, *c, *jacobian, *objective_hessian, *hessian;

static void open_problem(void) {
#ifdef HANDLE
    bool has_no_objective;
    char classification[31];
    EXPECT((problem = sifopt_open(path, NULL)) != NULL);
    CALL(cdimen, &n, &m);
    CALL(cnoobj, &has_no_objective);
    CALL(classification, classification);
#else
    int has_no_objective, count;
    bool short_answer;
    char classification[31], name[2][11], padded[30];
    fortran_open_(&UNIT, path, &status);
    cutest_udimen_(&status, &UNIT, &count);
    cutest_cdimen_(&status, &UNIT, &n, &m);
    cutest_cnoobj_(&status, &UNIT, &has_no_objective);
    cutest_cint_cnoobj_(&status, &UNIT, &short_answer);
    cutest_classification_(&status, &UNIT, padded);
    cutest_cint_classification_(&status, &UNIT, classification);
    cutest_pname_(&status, &UNIT, name[0]);
    cutest_cint_pname_(&status, &UNIT, name[1]);
    EXPECT(status == 0 && count == n && short_answer == has_no_objective);
    EXPECT(!memcmp(padded, classification, 30) && !memcmp(name[0], name[1], 10) && !name[1][10]);
#endif
    const char *info = read_file(folder, "info.json");
    EXPECT(n == *vector_of(info, "n", 1, NULL) && m == *vector_of(info, "m", 1, NULL));
    EXPECT(strlen(classification) == 30 && (!has_no_objective || strstr(info, "\"equations\"")));
    const char *code = strtok(classification, " ");
    EXPECT(strstr(after(info, "classification"), code ? code : "null"));
}

static void read_references(const char *names, const char *constraint_names) {
    const char *info = read_file(folder, "info.json"), *at = read_file(folder, "at.json");
    const char *results = read_file(folder, "lagrangian.json");
    variable_at = positions_of(after(info, "variables"), names, n, NAME_STRIDE);
    constraint_at = positions_of(after(info, "constraints"), constraint_names, m, NAME_STRIDE);
    x = vector_of(at, "x", n, variable_at), y = vector_of(at, "y", m, constraint_at);
    f = vector_of(results, "f", 1, NULL), g = vector_of(results, "g", n, variable_at);
    c = vector_of(results, "c", m, constraint_at), jacobian = matrix_of(results, "jac", m, constraint_at, false);
    hessian = matrix_of(results, "hess", n, variable_at, true);
    objective_hessian = matrix_of(read_file(folder, "objective.json"), "hess", n, variable_at, true);
    v = zeros(n), elsewhere = combination(1.01, x, 0, x, n);
    for (int i = 0; i < n; i++) v[i] = cos(2 + 3 * i);
}

static void expect_variables(double *const data[3]) {
    const char *variables = after(read_file(folder, "info.json"), "variables"), *keys[] = {"start", "lower", "upper"};
    for (int k = 0; k < 3; k++) EXPECT(same(data[k], vector_of(variables, keys[k], n, variable_at), n));
}

/* Order 1 puts those that have a property first, and 2 last. */
static bool is_ordered(int order, logical earlier, logical later) {
    return order == 0 || earlier == later || earlier == (order == 1);
}

static void set_up(int e_order, int l_order, int v_order) {
    double *variables[] = {reals(n), reals(n), reals(n)}, *multipliers = reals(m), *lower = reals(m), *upper = reals(m);
    logical *equations = allocate(m, sizeof(logical)), *linear = allocate(m, sizeof(logical));
#define DATA \
    &n, &m, variables[0], variables[1], variables[2], multipliers, lower, upper, equations, linear, &e_order, &l_order, &v_order
#if defined(HANDLE)
    CALL(csetup, DATA);
#elif defined(THREADED)
    cutest_csetup_threaded_(&status, &UNIT, &QUIET, &(int){2}, BUFFERS, DATA);
#elif defined(FORTRAN)
    cutest_csetup_(&status, &UNIT, &QUIET, BUFFERS, DATA);
#else
    cutest_cint_csetup_(&status, &UNIT, &QUIET, BUFFERS, DATA);
#endif
    EXPECT(status == 0);
    char *pname = allocate(1, NAME_STRIDE), *names = allocate(n, NAME_STRIDE), *others = allocate(m, NAME_STRIDE);
    char *again = allocate(n + m, NAME_STRIDE);
    CALL(cnames, &n, &m, pname, names, others);
    CALL(probname, again), EXPECT(!memcmp(again, pname, NAME_STRIDE));
    CALL(varnames, &n, again), EXPECT(!memcmp(again, names, n * NAME_STRIDE));
    CALL(connames, &m, again), EXPECT(!memcmp(again, others, m * NAME_STRIDE));
    CALL(unames, &n, pname, again), EXPECT(!memcmp(again, names, n * NAME_STRIDE));
    read_references(names, others);
    expect_variables(variables);

    const char *constraints = after(read_file(folder, "info.json"), "constraints");
    EXPECT(same(multipliers, vector_of(constraints, "multipliers", m, constraint_at), m));
    EXPECT(same(lower, vector_of(constraints, "lower", m, constraint_at), m));
    EXPECT(same(upper, vector_of(constraints, "upper", m, constraint_at), m));
    int counts[4], *types = integers(n);
    CALL(cstats, &counts[0], &counts[1], &counts[2], &counts[3]);
    for (int i = 0; i < m; i++) {
        EXPECT(equations[i] == (lower[i] == upper[i]));
        counts[2] -= equations[i], counts[3] -= linear[i];
        EXPECT(i == 0 || is_ordered(l_order, linear[i - 1], linear[i]));
        EXPECT(i == 0 || (l_order && linear[i - 1] != linear[i]) || is_ordered(e_order, equations[i - 1], equations[i]));
    }
    EXPECT(counts[2] == 0 && counts[3] == 0);
    for (int i = 0, nonlinear = fmax(counts[0], counts[1]); i < n * n && v_order; i++)
        EXPECT(hessian[i] == 0 || (v_order == 1 ? i / n < nonlinear : i / n >= n - nonlinear));
    CALL(cvartype, &n, types), EXPECT(same_indices(types, allocate(n, sizeof(int)), n));

    double *constants = reals(m), *at_zero = reals(m);
    CALL(cconst, &m, constants);
    CALL(ccf, &n, &m, zeros(n), at_zero);
    for (int i = 0; i < m; i++) EXPECT(!linear[i] || same(&constants[i], &at_zero[i], 1));
}

static void check_gradients(void) {
    double *value, *values, *gradient, *lagrangian = combination(1, g, 1, times(jacobian, m, true, y), n), sum = *f;
    int room, constraints_room, gradient_room;
    for (int i = 0; i < m; i++) sum += y[i] * c[i];
    CALL(cdimsj, &room), CALL(cdimscj, &constraints_room), CALL(cdimsg, &gradient_room);
    CALL(cfn, &n, &m, x, value = reals(1), values = reals(m)), EXPECT(same(value, f, 1) && same(values, c, m));
    CALL(ccf, &n, &m, x, values = reals(m)), EXPECT(same(values, c, m));
    for (int pass = 0; pass < 2; pass++) {
        const logical grad = pass;
        Sparse s = sparse(gradient_room), j = sparse(constraints_room);
        CALL(cofg, &n, x, value = reals(1), gradient = reals(n), &grad);
        EXPECT(same(value, f, 1) && (!grad || same(gradient, g, n)));
        CALL(cofsg, &n, x, value = reals(1), GRADIENT(s), &grad);
        EXPECT(same(value, f, 1) && (grad ? same(from_gradient(s), g, n) : s.count == -1));
        CALL(clfg, &n, &m, x, y, value = reals(1), gradient = reals(n), &grad);
        EXPECT(same(value, &sum, 1) && (!grad || same(gradient, lagrangian, n)));
        CALL(ccfsg, &n, &m, x, values = reals(m), JACOBIAN(j), &grad);
        EXPECT(same(values, c, m) && (grad ? same(from_jacobian(j) + n, jacobian, m * n) : j.count == -1));

        /* The same flag chooses the transpose and the Lagrangian. */
        Dense d = grad ? dense(n, m) : dense(m, n), e = dense(d.rows, d.columns);
        Sparse all = sparse(room), pattern = sparse(room);
        CALL(ccfg, &n, &m, x, values = reals(m), &grad, &d.leading, &d.columns, d.values, &YES);
        EXPECT(same(values, c, m) && same(from_dense(d, grad), jacobian, m * n));
        CALL(cgr, &n, &m, x, y, &grad, gradient = reals(n), &grad, &e.leading, &e.columns, e.values);
        EXPECT(same(gradient, grad ? lagrangian : g, n) && same(from_dense(e, grad), jacobian, m * n));
        CALL(csgr, &n, &m, x, y, &grad, JACOBIAN(all));
        EXPECT(same(from_jacobian(all), grad ? lagrangian : g, n) && same(from_jacobian(all) + n, jacobian, m * n));
        CALL(csgrp, &n, &pattern.count, &room, pattern.columns, pattern.rows), EXPECT(same_pattern(pattern, all));
    }
    Sparse j = sparse(constraints_room), pattern = sparse(constraints_room);
    CALL(csj, &n, x, JACOBIAN(j)), EXPECT(same(from_jacobian(j) + n, jacobian, m * n));
    CALL(csjp, &pattern.count, &pattern.room, pattern.columns, pattern.rows), EXPECT(same_pattern(pattern, j));
}

static void check_single_functions(void) {
    double *sum = zeros(n * n);
    int room;
    CALL(cdimsh, &room);
    for (int i = -1; i < m; i++) {
        const int number = i + FIRST;
        const double *expected = i < 0 ? f : c + i, *slopes = i < 0 ? g : jacobian + i * n;
        double *value, *gradient;
        Sparse s = sparse(n), t = sparse(n), h = sparse(room), pattern = sparse(room);
        Dense d = dense(n, n);
        CALL(cifn, &n, &number, x, value = reals(1)), EXPECT(same(value, expected, 1));
        CALL(cigr, &n, &number, x, gradient = reals(n)), EXPECT(same(gradient, slopes, n));
        CALL(cisgr, &n, &number, x, GRADIENT(s)), EXPECT(same(from_gradient(s), slopes, n));
        CALL(cisgrp, &n, &number, &t.count, &t.room, t.columns);
        EXPECT(t.count == s.count && same_indices(t.columns, s.columns, s.count));
        CALL(cish, &n, x, &number, HESSIAN(h));
        CALL(cishp, &n, &number, &pattern.count, &room, pattern.rows, pattern.columns), EXPECT(same_pattern(pattern, h));
        CALL(cidh, &n, x, &number, &d.leading, d.values), EXPECT(same(from_dense(d, false), from_hessian(h), n * n));
        sum = combination(1, sum, i < 0 ? 1 : y[i], from_hessian(h), n * n);
        if (i < 0) {
            EXPECT(same(sum, objective_hessian, n * n));
            continue;
        }
        s = sparse(n);
        CALL(ccifg, &n, &number, x, value = reals(1), gradient = reals(n), &YES);
        EXPECT(same(value, expected, 1) && same(gradient, slopes, n));
        CALL(ccifsg, &n, &number, x, value = reals(1), GRADIENT(s), &YES);
        EXPECT(same(value, expected, 1) && same(from_gradient(s), slopes, n));
    }
    EXPECT(same(sum, hessian, n * n));
}

/* The Hessian of y0 f + y'c. */
static double *weighted(double y0) { return combination(1, hessian, y0 - 1, objective_hessian, n * n); }

static void check_hessians(void) {
    int room, jacobian_room, sizes[3];
    CALL(cdimsh, &room), CALL(cdimsj, &jacobian_room), CALL(cdimse, &sizes[0], &sizes[1], &sizes[2]);
    Dense d[] = {dense(n, n), dense(n, n), dense(n, n), dense(n, n), dense(m, n)};
    Sparse h[] = {sparse(room), sparse(room), sparse(room), sparse(room)}, p = sparse(room), q = sparse(room);
    Sparse j[] = {sparse(jacobian_room), sparse(jacobian_room), sparse(jacobian_room)};
    Elements e[] = {elements(sizes, YES), elements(sizes, NO)};
    double *gradient = reals(n);
    CALL(cdh, &n, &m, x, y, &d[0].leading, d[0].values), CALL(csh, &n, &m, x, y, HESSIAN(h[0]));
    CALL(cdhc, &n, &m, x, y, &d[1].leading, d[1].values), CALL(cshc, &n, &m, x, y, HESSIAN(h[1]));
    CALL(cdhj, &n, &m, x, &Y0, y, &d[2].leading, d[2].values), CALL(cshj, &n, &m, x, &Y0, y, HESSIAN(h[2]));
    CALL(cgrdh, &n, &m, x, y, &NO, gradient, &NO, &d[4].leading, &n, d[4].values, &d[3].leading, d[3].values);
    CALL(csgrsh, &n, &m, x, y, &NO, JACOBIAN(j[0]), HESSIAN(h[3]));
    for (int k = 0; k < 4; k++) {
        const double *expected = weighted((double[]){1, 0, Y0, 1}[k]);
        EXPECT(same(from_dense(d[k], false), expected, n * n));
        EXPECT(same(from_hessian(h[k]), expected, n * n));
    }
    EXPECT(same(gradient, g, n) && same(from_dense(d[4], false), jacobian, m * n));
    CALL(ceh, &n, &m, x, y, ELEMENTS(e[0])), CALL(csgreh, &n, &m, x, y, &NO, JACOBIAN(j[1]), ELEMENTS(e[1]));
    for (int k = 0; k < 2; k++) {
        EXPECT(e[k].count == sizes[0] && same(from_elements(e[k]), hessian, n * n));
        EXPECT(same(from_jacobian(j[k]), g, n) && same(from_jacobian(j[k]) + n, jacobian, m * n));
    }
    CALL(cshp, &n, &p.count, &room, p.rows, p.columns), EXPECT(p.count == room && same_pattern(p, h[0]));
    CALL(csgrshp, &n, &j[2].count, &jacobian_room, j[2].columns, j[2].rows, &q.count, &room, q.rows, q.columns);
    EXPECT(same_pattern(j[2], j[0]) && same_pattern(q, h[3]));
}

static void check_hessian_products(const logical *goth, const double *at, const double *with) {
    double *product, *full, *sum = zeros(n);
    int objective_room, constraints_room, *starts = integers(m + 1), *same_starts = integers(m + 1);
    CALL(chprod, &n, &m, goth, at, with, v, product = reals(n)), EXPECT(same(product, times(hessian, n, false, v), n));
    CALL(chprod, &n, &m, goth, at, with, x, product = reals(n)), EXPECT(same(product, times(hessian, n, false, x), n));
    CALL(chcprod, &n, &m, goth, at, with, v, product = reals(n)), EXPECT(same(product, times(weighted(0), n, false, v), n));
    CALL(chjprod, &n, &m, goth, at, &Y0, with, v, product = reals(n));
    EXPECT(same(product, times(weighted(Y0), n, false, v), n));

    Sparse vector = sparse_vector(n, &full), r = sparse(n), s = sparse(n);
    CALL(cshprod, &n, &m, goth, at, with, SPARSE_VECTOR(vector), SPARSE_VECTOR(r));
    EXPECT(same(from_sparse_vector(r), times(hessian, n, false, full), n));
    CALL(cshcprod, &n, &m, goth, at, with, SPARSE_VECTOR(vector), SPARSE_VECTOR(s));
    EXPECT(same(from_sparse_vector(s), times(weighted(0), n, false, full), n));

    CALL(cdimohp, &objective_room), CALL(cdimchp, &constraints_room);
    r = sparse(objective_room), s = sparse(constraints_room);
    CALL(cohprodsp, &r.count, &r.room, r.columns), memcpy(r.rows, r.columns, r.count * sizeof(int));
    CALL(cohprods, &n, goth, at, v, &r.count, &r.room, r.values, r.columns);
    EXPECT(same(from_gradient(r), times(objective_hessian, n, false, v), n) && same_indices(r.rows, r.columns, r.count));
    CALL(cchprodsp, &m, &s.room, s.rows, same_starts);
    memcpy(starts, same_starts, (m + 1) * sizeof(int)), memcpy(s.columns, s.rows, s.room * sizeof(int));
    CALL(cchprods, &n, &m, goth, at, v, &s.room, s.values, s.columns, starts);
    for (int i = 0; i < m; i++)
        for (int k = starts[i] - FIRST; k < starts[i + 1] - FIRST; k++) sum[s.columns[k] - FIRST] += y[i] * s.values[k];
    EXPECT(same(sum, times(weighted(0), n, false, v), n));
    EXPECT(same_indices(starts, same_starts, m + 1) && same_indices(s.columns, s.rows, starts[m] - FIRST));
}

static void check_jacobian_products(const logical *gotj, const double *at) {
    for (int jtrans = 0; jtrans < 2; jtrans++) {
        const int in = jtrans ? m : n, out = jtrans ? n : m;
        double *product = reals(out), *full;
        Sparse vector = sparse_vector(in, &full), result = sparse(out);
        CALL(cjprod, &n, &m, gotj, jtrans ? &YES : &NO, at, full, &in, product, &out);
        CALL(csjprod, &n, &m, gotj, jtrans ? &YES : &NO, at, SPARSE_VECTOR(vector), &in, SPARSE_VECTOR(result), &out);
        EXPECT(same(product, times(jacobian, m, jtrans, full), out) && same(from_sparse_vector(result), product, out));
    }
}

/* With goth or gotj the point is that of the last derivatives, whatever came between. */
static void check_products(void) {
    Dense d = dense(n, n), j = dense(m, n);
    check_hessian_products(&NO, x, y), check_jacobian_products(&NO, x);
    CALL(chprod, &n, &m, &NO, elsewhere, y, v, reals(n));
    CALL(cjprod, &n, &m, &NO, &NO, elsewhere, v, &n, reals(m), &m);
    CALL(cgrdh, &n, &m, x, y, &NO, reals(n), &NO, &j.leading, &n, j.values, &d.leading, d.values);
    CALL(cfn, &n, &m, elsewhere, reals(1), reals(m));
    check_hessian_products(&YES, reals(n), reals(m)), check_jacobian_products(&YES, reals(n));
    check_hessian_products(&YES, NULL, NULL), check_jacobian_products(&YES, NULL);

    /* A Hessian leaves first derivatives behind, and a later Jacobian replaces them. */
    CALL(cjprod, &n, &m, &NO, &NO, elsewhere, v, &n, reals(m), &m), CALL(chprod, &n, &m, &NO, x, y, v, reals(n));
    check_jacobian_products(&YES, elsewhere);
    CALL(chprod, &n, &m, &NO, elsewhere, y, v, reals(n)), CALL(cjprod, &n, &m, &NO, &NO, x, v, &n, reals(m), &m);
    check_jacobian_products(&YES, elsewhere);

    /* One function's derivatives count where they are the whole problem's. */
    if (m > 1) return;
    CALL(chprod, &n, &m, &NO, elsewhere, y, v, reals(n));
    if (m == 0) CALL(cidh, &n, x, &(int){FIRST - 1}, &d.leading, d.values), check_hessian_products(&YES, NULL, NULL);
    if (m == 1) CALL(cigr, &n, &(int){FIRST}, x, reals(n)), check_jacobian_products(&YES, NULL);
}

static void check_report(void) {
    double before[7], now[7], times[4];
    CALL(creport, before, times);
    CALL(cfn, &n, &m, x, reals(1), reals(m)), CALL(cofg, &n, x, reals(1), reals(n), &YES);
    CALL(chprod, &n, &m, &NO, x, y, v, reals(n)), CALL(chprod, &n, &m, &YES, x, y, v, reals(n));
    CALL(creport, now, times);
    EXPECT(same(combination(1, now, -1, before, 7), (double[]){2, 1, 1, 2, m > 0, 0, m > 0}, 7));
    EXPECT(times[0] >= 0 && times[1] >= 0 && times[2] >= 0 && times[3] >= 0);
}

static void check_refusals(void) {
    int room, jacobian_room, sizes[3], few = n - 1, beyond = m + FIRST, outside = n + FIRST;
    CALL(cdimsh, &room), CALL(cdimsj, &jacobian_room), CALL(cdimse, &sizes[0], &sizes[1], &sizes[2]);
    Sparse h = sparse(room - (room > 0)), j = sparse(jacobian_room - 1), r = sparse(n);
    Elements e = elements(sizes, YES);
    e.pointers--;
    EXPECT(TRY(csh, &n, &m, x, y, HESSIAN(h)) == (room > 0 ? SIFOPT_BOUNDS_ERROR : 0) && h.count == room);
    EXPECT(TRY(csgr, &n, &m, x, y, &NO, JACOBIAN(j)) == SIFOPT_BOUNDS_ERROR && j.count == jacobian_room);
    EXPECT(TRY(ceh, &n, &m, x, y, ELEMENTS(e)) == SIFOPT_BOUNDS_ERROR);
    EXPECT(TRY(cdh, &n, &m, x, y, &few, reals(few * n)) == SIFOPT_BOUNDS_ERROR);
    EXPECT(TRY(cjprod, &n, &m, &NO, &YES, x, y, &m, reals(few), &few) == SIFOPT_BOUNDS_ERROR);
    EXPECT(TRY(cfn, &few, &m, x, reals(1), reals(m)) == SIFOPT_BOUNDS_ERROR);
    EXPECT(TRY(cfn, &n, &m, NULL, reals(1), reals(m)) == SIFOPT_BOUNDS_ERROR);
    EXPECT(TRY(cifn, &n, &beyond, x, reals(1)) == SIFOPT_BOUNDS_ERROR);
    EXPECT(TRY(ccifg, &n, &(int){FIRST - 1}, x, reals(1), reals(n), &YES) == SIFOPT_BOUNDS_ERROR);
    EXPECT(TRY(cshprod, &n, &m, &NO, x, y, &(int){1}, &outside, v, SPARSE_VECTOR(r)) == SIFOPT_BOUNDS_ERROR);
}

static void check_unconstrained(void) {
    double *value, *gradient[] = {reals(n), reals(n), reals(n), reals(n), reals(n)}, *product, *full, calls[4], spent[4];
    int room, sizes[3], widest, band_width = n > 1, *types = integers(n);
#ifndef HANDLE
    double *variables[] = {reals(n), reals(n), reals(n)};
#ifdef THREADED
    cutest_usetup_threaded_(&status, &UNIT, &QUIET, &(int){2}, BUFFERS, &n, variables[0], variables[1], variables[2]);
#else
    cutest_usetup_(&status, &UNIT, &QUIET, BUFFERS, &n, variables[0], variables[1], variables[2]);
#endif
    EXPECT(status == 0), expect_variables(variables);
#endif
    CALL(ufn, &n, x, value = reals(1)), EXPECT(same(value, f, 1));
    CALL(ureport, calls, spent), EXPECT(same(calls, (double[]){1, 0, 0, 0}, 4));
    CALL(uvartype, &n, types), EXPECT(same_indices(types, allocate(n, sizeof(int)), n));
    CALL(udimsh, &room), CALL(udimse, &sizes[0], &sizes[1], &sizes[2]);
    Dense d[] = {dense(n, n), dense(n, n)}, band = dense(band_width + 1, n);
    Sparse h[] = {sparse(room), sparse(room)}, p = sparse(room), vector = sparse_vector(n, &full), r = sparse(n);
    Elements e[] = {elements(sizes, YES), elements(sizes, NO)};
    CALL(ugr, &n, x, gradient[0]), CALL(uofg, &n, x, value = reals(1), gradient[1], &YES), EXPECT(same(value, f, 1));
    CALL(udh, &n, x, &d[0].leading, d[0].values), CALL(ugrdh, &n, x, gradient[2], &d[1].leading, d[1].values);
    CALL(ush, &n, x, HESSIAN(h[0])), CALL(ugrsh, &n, x, gradient[3], HESSIAN(h[1]));
    CALL(ueh, &n, x, ELEMENTS(e[0])), CALL(ugreh, &n, x, gradient[4], ELEMENTS(e[1]));
    for (int k = 0; k < 5; k++) EXPECT(same(gradient[k], g, n));
    for (int k = 0; k < 2; k++) {
        EXPECT(same(from_dense(d[k], false), hessian, n * n) && same(from_hessian(h[k]), hessian, n * n));
        EXPECT(same(from_elements(e[k]), hessian, n * n));
    }
    CALL(ushp, &n, &p.count, &room, p.rows, p.columns), EXPECT(same_pattern(p, h[0]));
    CALL(uhprod, &n, &NO, x, v, product = reals(n)), EXPECT(same(product, times(hessian, n, false, v), n));
    CALL(ushprod, &n, &YES, x, SPARSE_VECTOR(vector), SPARSE_VECTOR(r));
    EXPECT(same(from_sparse_vector(r), times(hessian, n, false, full), n));

    double *diagonals = zeros(band.rows * n);
    CALL(ubandh, &n, x, &band_width, band.values, &(int){band.leading - 1}, &widest);
    for (int i = 0; i < n; i++)
        for (int j = 0; j <= i; j++) {
            EXPECT(i - j <= widest || hessian[i * n + j] == 0);
            if (i - j <= band_width) diagonals[(i - j) * n + j] = hessian[i * n + j];
        }
    EXPECT(same(from_dense(band, false), diagonals, band.rows * n));
}

int main(int argc, char **argv) {
    if (argc != 3) return fputs("usage: tools PROBLEM FOLDER\n", stderr), 2;
    path = argv[1], folder = argv[2];
    const int orders[][3] = {{0, 0, 0}, {1, 1, 1}, {2, 0, 2}, {1, 2, 0}};
    open_problem();
    for (int k = 0; k < 4; k++) {
        set_up(orders[k][0], orders[k][1], orders[k][2]);
        check_gradients(), check_single_functions(), check_hessians(), check_products();
        check_refusals(), check_report();
        free_blocks();
    }
    set_up(0, 0, 0);
    if (m == 0) check_unconstrained();
#ifdef HANDLE
    sifopt_close(problem);
#else
    m == 0 ? cutest_uterminate_(&status) : cutest_cterminate_(&status);
    EXPECT(status == 0);
    fortran_close_(&UNIT, &status);
#endif
    free_blocks();
    return failures > 0;
}
