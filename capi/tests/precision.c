/* Checks that single-precision tools give the double-precision results, rounded.
 *
 *   precision PROBLEM
 *
 * The file includes itself once for each precision. Both problems are set up at the same time.
 */
#ifndef REAL
#include "sifopt_cutest.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { ROOM = 2000, MOST_RESULTS = 40 * ROOM };
static const int UNIT = 42, QUIET = 0, NO = 0, YES = 1, LENGTH = ROOM, ONE = 1;
static int status, n, m;

#define CALL(tool, ...) \
    (NAME(cutest_##tool)(&status, __VA_ARGS__), status ? (fprintf(stderr, #tool ": %d\n", status), exit(1)) : (void)0)

#define REAL double
#define NAME(name) name##_
#include "precision.c"
#undef REAL
#undef NAME
#define REAL float
#define NAME(name) name##_s_
#include "precision.c"

int main(int argc, char **argv) {
    static double doubles[MOST_RESULTS];
    static float floats[MOST_RESULTS];
    if (argc != 2) return fputs("usage: precision PROBLEM\n", stderr), 2;
    double *next_double = set_up_(argv[1], doubles);
    float *next_float = set_up_s_(argv[1], floats);
    evaluate_(next_double), evaluate_s_(next_float);
    for (int k = 0; k < MOST_RESULTS; k++)
        if (floats[k] != (float)doubles[k])
            return fprintf(stderr, "array %d, entry %d: %g is not %g\n", k / ROOM, k % ROOM, floats[k], doubles[k]), 1;
    return 0;
}

#else

/* Every result takes the next array of `results`. What a tool should leave alone stays 0. */
#define NEXT ((results += ROOM) - ROOM)
#define AT(k) (results + (k) * ROOM)

static REAL *NAME(set_up)(const char *path, REAL *results) {
    int equations[ROOM], linear[ROOM];
    NAME(fortran_open)(&UNIT, path, &status);
    CALL(cdimen, &UNIT, &n, &m);
    CALL(csetup, &UNIT, &QUIET, &UNIT, &n, &m, AT(0), AT(1), AT(2), AT(3), AT(4), AT(5), equations, linear, &NO, &NO, &NO);
    return AT(6);
}

static void NAME(evaluate)(REAL *results) {
    /* These are exact in both precisions. */
    REAL x[ROOM], y[ROOM], y0 = -1.5;
    for (int i = 0; i < ROOM; i++) x[i] = 0.25 + i % 7 / 16.0, y[i] = 1 - i % 5 * 0.75;
    int count, rows[ROOM], columns[ROOM], more[ROOM], leading = n + m + 1;
    CALL(cfn, &n, &m, x, AT(0), AT(1)), results = AT(2);
    CALL(cofg, &n, x, AT(0), AT(1), &YES), results = AT(2);
    CALL(clfg, &n, &m, x, y, AT(0), AT(1), &YES), results = AT(2);
    CALL(ccfg, &n, &m, x, AT(0), &YES, &leading, &m, AT(1), &YES), results = AT(2);
    CALL(ccfsg, &n, &m, x, AT(0), &count, &LENGTH, AT(1), columns, rows, &YES), results = AT(2);
    CALL(csgr, &n, &m, x, y, &YES, &count, &LENGTH, NEXT, columns, rows);
    CALL(cconst, &m, NEXT);
    CALL(cigr, &n, &m, x, NEXT);
    CALL(cisgr, &n, &NO, x, &count, &LENGTH, NEXT, columns);
    CALL(cish, &n, x, &m, &count, &LENGTH, NEXT, rows, columns);
    CALL(cdhj, &n, &m, x, &y0, y, &leading, NEXT);
    CALL(cdh_c, &n, &m, x, y, &n, NEXT);
    CALL(csh_threaded, &n, &m, x, y, &count, &LENGTH, NEXT, rows, columns, &ONE);
    CALL(ceh, &n, &m, x, y, &count, &LENGTH, rows, columns, &LENGTH, more, &LENGTH, NEXT, &YES);
    CALL(cint_chjprod, &n, &m, &(bool){false}, x, &y0, y, y, NEXT);
    CALL(cshprod, &n, &m, &YES, x, y, &ONE, &n, x, &count, rows, NEXT);
    CALL(cohprods, &n, &NO, x, y, &count, &LENGTH, NEXT, rows);
    CALL(cchprods, &n, &m, &NO, x, y, &LENGTH, NEXT, rows, columns);
    CALL(cjprod, &n, &m, &NO, &YES, x, y, &m, NEXT, &n);
    CALL(csjprod, &n, &m, &YES, &NO, x, &ONE, &ONE, x, &n, &count, rows, NEXT, &m);
    CALL(creport, NEXT, x);
    NAME(cutest_cterminate)(&status);
}
#endif
