/* Evaluates a problem through CUTEst's tools. evaluation.py links it to each library in turn.
 *
 *   client values FILE    prints what each tool returns near the start
 *   client times FILE     prints that, and the seconds that a call of each tool takes
 *
 * A line of the output is `=`, a name and numbers. A problem's own Fortran may print other lines.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* Fortran takes every argument by its address. */
typedef void *A;
void fortran_open_(A, A, A), cutest_cdimen_(A, A, A, A), cutest_cdimsj_(A, A), cutest_cdimsh_(A, A);
void cutest_csetup_(A, A, A, A, A, A, A, A, A, A, A, A, A, A, A, A, A), cutest_cfn_(A, A, A, A, A, A);
void cutest_cofg_(A, A, A, A, A, A), cutest_ccfsg_(A, A, A, A, A, A, A, A, A, A, A);
void cutest_csh_(A, A, A, A, A, A, A, A, A, A), cutest_chprod_(A, A, A, A, A, A, A, A);
#define INT(value) (&(int){value})

enum { UNIT = 55, BATCHES = 5 };
static const double SHORTEST_BATCH = 0.01;

static int status, n, m;
static double f, *x[2], *y, *v, *c, *g, *hv;
static struct matrix { int room, count, *rows, *columns; double *entries; } jacobian, hessian;

static void *array(int length) {
    void *memory = calloc((size_t)length + 1, sizeof(double));
    if (!memory) perror("client"), exit(1);
    return memory;
}

static void check(void) {
    if (status) fprintf(stderr, "a tool returned the status %d\n", status), exit(1);
}

static void call_value(double *at) { cutest_cfn_(&status, &n, &m, at, &f, c); }

static void call_gradient(double *at) {
    struct matrix *j = &jacobian;
    cutest_cofg_(&status, &n, at, &f, g, INT(1));
    if (m && !status) cutest_ccfsg_(&status, &n, &m, at, c, &j->count, &j->room, j->entries, j->columns, j->rows, INT(1));
}

static void call_hessian(double *at) {
    struct matrix *h = &hessian;
    cutest_csh_(&status, &n, &m, at, y, &h->count, &h->room, h->entries, h->rows, h->columns);
}

static void call_product(double *at) { cutest_chprod_(&status, &n, &m, INT(0), at, y, v, hv); }
static void call_next_product(double *at) { cutest_chprod_(&status, &n, &m, INT(1), at, y, v, hv); }

static void print(const char *name, const double *values, int length) {
    check();
    printf("\n= %s", name);
    for (int i = 0; i < length; i++) printf(" %.17g", values[i]);
    puts("");
    fflush(stdout);
}

/* The libraries order their entries differently, so a matrix is compared by its product with v. */
static void print_product(const char *name, const struct matrix *a, int height, int is_triangle) {
    double *product = array(height);
    check();
    for (int k = 0; k < a->count; k++) {
        int i = a->rows[k] - 1, j = a->columns[k] - 1;
        product[i] += a->entries[k] * v[j];
        if (is_triangle && i != j) product[j] += a->entries[k] * v[i];
    }
    print(name, product, height);
    free(product);
}

/* The processor time of so many calls. They alternate between two points, so no value can be reused. */
static double batch(void (*call)(double *), long calls) {
    struct timespec began, ended;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &began);
    while (calls--) call(x[calls & 1]);
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &ended);
    check();
    return (ended.tv_sec - began.tv_sec) + (ended.tv_nsec - began.tv_nsec) / 1e9;
}

static double seconds_per_call(void (*call)(double *)) {
    long calls = 2;
    double least = INFINITY;
    while (batch(call, calls) < SHORTEST_BATCH) calls *= 2;
    for (int k = 0; k < BATCHES; k++) least = fmin(least, batch(call, calls));
    return least / calls;
}

static void allocate(struct matrix *a) {
    check();
    a->rows = array(a->room), a->columns = array(a->room), a->entries = array(a->room);
}

/* An irregular sequence in (-1, 1), by the golden ratio. */
static double scatter(int index) { return 2 * fmod(0.6180339887498949 * (index + 1), 1) - 1; }

static void set_up(char *file) {
    fortran_open_(INT(UNIT), strncpy(array(4096), file, 4096), &status);
    check();
    cutest_cdimen_(&status, INT(UNIT), &n, &m);
    check();
    double *start = array(n), *lower = array(n), *upper = array(n);
    x[0] = array(n), x[1] = array(n), v = array(n), g = array(n), hv = array(n), y = array(m), c = array(m);
    cutest_csetup_(&status, INT(UNIT), INT(6), INT(11), &n, &m, start, lower, upper, y, array(m), array(m),
                   array(m), array(m), INT(0), INT(0), INT(0));
    check();
    cutest_cdimsj_(&status, &jacobian.room);
    allocate(&jacobian);
    cutest_cdimsh_(&status, &hessian.room);
    allocate(&hessian);
    for (int j = 0; j < n; j++) {
        for (int k = 0; k < 2; k++) x[k][j] = fmax(lower[j], fmin(upper[j], start[j] + 1e-3 * scatter(2 * j + k)));
        v[j] = scatter(3 * j + 7);
    }
    for (int i = 0; i < m; i++) y[i] = scatter(5 * i + 2);
}

int main(int count, char **arguments) {
    if (count != 3) return fputs("usage: client values|times FILE\n", stderr), 2;
    set_up(arguments[2]);
    call_value(x[0]);
    print("objective", &f, 1);
    print("constraints", c, m);
    call_gradient(x[0]);
    print("gradient", g, n);
    print_product("Jacobian", &jacobian, m, 0);
    call_hessian(x[0]);
    print_product("Hessian", &hessian, n, 1);
    call_product(x[0]);
    print("product", hv, n);
    if (strcmp(arguments[1], "times")) return 0;

    void (*calls[])(double *) = {call_value, call_gradient, call_hessian, call_product, call_next_product};
    double seconds[5];
    for (int k = 0; k < 5; k++) seconds[k] = seconds_per_call(calls[k]);
    print("seconds", seconds, 5);
    return 0;
}
