/* Checks how a problem is found, failures, timings, and handles on many threads.
 * Runs in the testdata folder. */
#define _POSIX_C_SOURCE 200809L
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "sifopt_cutest.h"

#define EXPECT(condition) \
    ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #condition), exit(1)))

static const int UNIT = 5, QUIET = 0, YES = 1;
static int status;

static int variables_on_unit(void) {
    int n = 0;
    cutest_udimen_(&status, &UNIT, &n);
    return status ? -status : n;
}

static void check_how_the_problem_is_found(void) {
    unsetenv("MASTSIF");
    setenv("SIFOPT_DATA", "data", 1);
    fortran_open_(&UNIT, "OUTSDIF.d", &status);
    cutest_load_routines_("./libproblem.so");
    EXPECT(status == 0 && variables_on_unit() == -SIFOPT_UNAVAILABLE && strstr(sifopt_last_error(), "SIFOPT_PROBLEM"));
    setenv("SIFOPT_PROBLEM", "MIXED", 1);
    EXPECT(variables_on_unit() == -SIFOPT_UNAVAILABLE && strstr(sifopt_last_error(), "sifopt fetch"));
    setenv("MASTSIF", "../../capi/tests", 1);
    EXPECT(variables_on_unit() == 5);
    setenv("SIFOPT_PROBLEM", "valley.sif", 1);
    EXPECT(variables_on_unit() == 10);
    setenv("SIFOPT_PARAMETERS", "N=37", 1);
    EXPECT(variables_on_unit() == 37);
    unsetenv("SIFOPT_PARAMETERS");
    cutest_load_routines_("powell.sif");
    EXPECT(variables_on_unit() == 4);
    fortran_open_(&UNIT, "diet.mps   ", &status);
    EXPECT(variables_on_unit() == 3);
    fortran_close_(&UNIT, &status);
    cutest_unload_routines_();
    EXPECT(variables_on_unit() == 10);
    fortran_open_(&UNIT, "absent.sif", &status);
    EXPECT(status == SIFOPT_UNAVAILABLE);
    fortran_open_(&UNIT, "absent/OUTSDIF.d", &status);
    EXPECT(status == SIFOPT_UNAVAILABLE && strstr(sifopt_last_error(), "no such folder"));
    fortran_open_(&UNIT, ".", &status);
    EXPECT(status == SIFOPT_UNAVAILABLE);
}

static void check_failures_and_timings(void) {
    int n = 1;
    double x[2] = {0}, lower[2], upper[2], f;
    float times[2] = {-1, 7};
    cutest_ufn_(&status, &n, x, &f);
    EXPECT(status == SIFOPT_UNAVAILABLE);
    fortran_open_(&UNIT, "kepler.sif", &status);
    cutest_usetup_(&status, &UNIT, &QUIET, &UNIT, &n, x, lower, upper);
    EXPECT(status == SIFOPT_BOUNDS_ERROR);
    n = 2;
    cutest_usetup_(&status, &UNIT, &QUIET, &UNIT, &n, x, lower, upper);
    cutest_ufn_threaded_(&status, &n, x, &f, &(int){2});
    EXPECT(status == SIFOPT_THREAD_ERROR);
    cutest_ufn_(&status, &n, (double[]){NAN, 0}, &f);
    EXPECT(status == SIFOPT_EVALUATION_ERROR && strstr(sifopt_last_error(), "STOP"));

    cutest_timings_(&status, "start", times, 5);
    cutest_ufn_(&status, &n, (double[]){0.5, 0.25}, &f);
    EXPECT(status == 0 && f < 1e-25);
    cutest_timings_(&status, "cutest_ufn  ", times, 12);
    EXPECT(status == 0 && times[0] > 0 && times[1] == 7);
    cutest_timings_threaded_(&status, "cutest_ugr", times, &(int){1}, 10);
    EXPECT(status == 0 && times[0] == 0);
    cutest_timings_(&status, "cutest_none", times, 11);
    EXPECT(status == SIFOPT_UNKNOWN_TOOL);
    cutest_uterminate_(&status);
}

/* With the nonlinear constraints first, a solver may ask for those alone; so with the variables. */
static void check_leading_constraints(void) {
    int n = 2, m = 2, one = 1, equations[2], linear[2], count, variables[2], functions[2];
    double x[2], unused[5][2], c, values[2];
    fortran_open_(&UNIT, "can.sif", &status);
    cutest_usetup_(&status, &UNIT, &QUIET, &UNIT, &n, x, unused[0], unused[1]);
    EXPECT(status == SIFOPT_BOUNDS_ERROR && strstr(sifopt_last_error(), "constraints"));
    cutest_csetup_(&status, &UNIT, &QUIET, &UNIT, &n, &m, x, unused[0], unused[1], unused[2], unused[3], unused[4],
                   equations, linear, &QUIET, &(int){2}, &QUIET);
    cutest_ccfsg_(&status, &n, &one, x, &c, &count, &n, values, variables, functions, &YES);
    const double pi = acos(-1);
    EXPECT(status == 0 && !linear[0] && count == 2 && fabs(c - 2 * pi) < 1e-14 && fabs(values[1] - 4 * pi) < 1e-14);
    cutest_ccf_(&status, &n, &one, x, &c);
    EXPECT(status == 0 && fabs(c - 2 * pi) < 1e-14);

    /* At (2, 0) the area is 8 pi with slope 8 pi, and the shape is -6 with slope -3. */
    cutest_cofsg_(&status, &one, x, &c, &count, &one, values, variables, &YES);
    EXPECT(status == 0 && count == 1 && fabs(c - 8 * pi) + fabs(values[0] - 8 * pi) < 1e-13);
    values[1] = 7;
    cutest_ccifg_(&status, &one, &m, x, &c, values, &YES);
    EXPECT(status == 0 && c == -6 && values[0] == -3 && values[1] == 7);
    cutest_csj_(&status, &one, x, &count, &m, values, variables, functions);
    EXPECT(status == 0 && count == 2 && values[0] == 0 && values[1] == -3 && variables[1] == 1 && functions[1] == 2);
    cutest_cterminate_(&status);
}

/* The valley's Hessian is tridiagonal, so a sparse product lists three entries and writes no other. */
static void check_sparse_product(void) {
    sifopt_problem *problem = sifopt_open("valley.sif", "N=50");
    int n = 50, count, indices[50];
    double x[50], unit[50] = {[20] = 1}, dense[50], sparse[50] = {[18] = 7};
    for (int i = 0; i < n; i++) x[i] = 1 + i;
    EXPECT(sifopt_uhprod(problem, &n, &(bool){false}, x, unit, dense) == 0);
    EXPECT(sifopt_ushprod(problem, &n, &(bool){true}, NULL, &(int){2}, (int[]){20, 20}, unit, &count, indices, sparse) == 0);
    EXPECT(count == 3 && sparse[18] == 7 && indices[0] + indices[1] + indices[2] == 19 + 20 + 21);
    for (int i = 19; i <= 21; i++) EXPECT(dense[i] != 0 && fabs(sparse[i] / dense[i] - 1) < 1e-14);
    sifopt_close(problem);
}

/* Each of the n - 1 links of the valley gives 1 at the origin. */
static void *evaluate_valley(void *problem) {
    int n, m;
    EXPECT(sifopt_cdimen(problem, &n, &m) == 0);
    double *x = CUTEst_calloc(NULL, n, sizeof *x), *g = CUTEst_malloc(NULL, 1, sizeof *g), f;
    g = CUTEst_realloc(g, n, sizeof *g);
    for (int pass = 0; pass < 200; pass++)
        EXPECT(sifopt_uofg(problem, &n, x, &f, g, &(bool){true}) == 0 && f == n - 1 && g[0] == -2);
    CUTEst_free((void **)&x), CUTEst_free((void **)&g);
    EXPECT(x == NULL);
    sifopt_close(problem);
    return NULL;
}

static void check_handles(void) {
    sifopt_problem *problems[4] = {sifopt_open("valley.sif", "N=300"), sifopt_open("valley.sif", NULL)};
    pthread_t threads[4];
    problems[2] = sifopt_clone(problems[0]), problems[3] = sifopt_clone(problems[0]);
    for (int k = 0; k < 4; k++) EXPECT(pthread_create(&threads[k], NULL, evaluate_valley, problems[k]) == 0);
    for (int k = 0; k < 4; k++) pthread_join(threads[k], NULL);
    EXPECT(!sifopt_open("valley.sif", "K=1") && strstr(sifopt_last_error(), "K"));
    EXPECT(!sifopt_open(NULL, NULL) && !sifopt_clone(NULL) && sifopt_udimsh(NULL, &status) == SIFOPT_UNAVAILABLE);
    sifopt_close(NULL);
}

int main(void) {
    check_how_the_problem_is_found();
    check_failures_and_timings();
    check_leading_constraints();
    check_sparse_product();
    check_handles();
    return 0;
}
