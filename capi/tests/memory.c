/* Checks that a Hessian which cannot fit in memory gives a status and its size, and that products still work.
 * Runs in the testdata folder. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "sifopt_cutest.h"

#define EXPECT(condition) \
    ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n%s\n", __LINE__, #condition, sifopt_last_error()), exit(1)))
#define EXPECT_REFUSED(call) EXPECT((call) == SIFOPT_UNAVAILABLE && strstr(sifopt_last_error(), "iB of memory"))

enum { N = 600000 };
static double x[N], v[N], values[N];
static int rows[N], columns[N];

int main(void) {
    sifopt_problem *problem = sifopt_open("sphere.sif", "N=600000");
    const int n = N, m = 0, first = 0, objective = -1, one = 1;
    const bool no = false;
    int count;
    EXPECT_REFUSED(sifopt_udimsh(problem, &count));
    EXPECT_REFUSED(sifopt_ushp(problem, &n, &count, &n, rows, columns));
    EXPECT_REFUSED(sifopt_ush(problem, &n, x, &count, &n, values, rows, columns));
    EXPECT_REFUSED(sifopt_csh(problem, &n, &m, x, NULL, &count, &n, values, rows, columns));
    EXPECT_REFUSED(sifopt_cishp(problem, &n, &objective, &count, &n, rows, columns));
    EXPECT_REFUSED(sifopt_cish(problem, &n, x, &objective, &count, &n, values, rows, columns));
    EXPECT(sifopt_udimse(problem, &count, &count, &count) == SIFOPT_BOUNDS_ERROR && strstr(sifopt_last_error(), "32-bit"));

    /* At the first unit vector the Hessian is diagonal: 2 + 8 (1 - N / 2) / N, and 16 / N more in its first entry. */
    x[0] = v[0] = 1;
    EXPECT(sifopt_ushprod(problem, &n, &no, x, &one, &first, v, &count, rows, values) == 0);
    EXPECT(count == 1 && fabs(values[0] - (-2 + 24.0 / N)) < 1e-12);

    EXPECT(sifopt_ubandh(problem, &n, x, &m, values, &m, &count) == 0);
    EXPECT(count == N - 1 && fabs(values[0] - (-2 + 24.0 / N)) + fabs(values[1] - (-2 + 8.0 / N)) < 1e-12);
    sifopt_close(problem);
    return 0;
}
