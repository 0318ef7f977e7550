/* A driver in CUTEst's manner, for the installed headers. Prints the problem's name and its value at 0. */
#include <stdio.h>

#ifdef FROM_0
#include "cutest_c.h"
#define TOOL(name) name##_c_r
#else
#include "cutest.h"
#define TOOL(name) name##_r
#endif
#include "cutest_routines.h"

int main(void) {
    integer status, unit = 42, out = 6, buffer = 11, n;
    logical grad = TRUE_;
    char name[FSTRING_LEN + 1];
    rp_ *arrays, f;
    TOOL(FORTRAN_open)(&unit, "OUTSDIF.d", &status);
    TOOL(CUTEST_udimen)(&status, &unit, &n);
    if (status) return 1;
    CALLOC(arrays, 4 * n, rp_);
    TOOL(CUTEST_usetup)(&status, &unit, &out, &buffer, &n, arrays + n, arrays + 2 * n, arrays + 3 * n);
    TOOL(CUTEST_probname)(&status, name);
    TOOL(CUTEST_uofg)(&status, &n, arrays, &f, arrays + n, &grad);
    printf("%s %g\n", name, f);
    FREE(arrays);
    return status;
}
