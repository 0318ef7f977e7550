/* CUTEst's tools, evaluated by sifopt. docs/c-library.md is the manual.
 *
 * A program that includes CUTEst's own cutest.h or cutest_c.h needs only to be linked anew.
 *
 * Each tool NAME in SIFOPT_TOOLS has five symbols in double precision:
 *
 *   void cutest_NAME_(int *status, ...)                        int logicals, indices from 1
 *   void cutest_NAME_threaded_(int *status, ..., int *thread)  the same, on one thread's workspace
 *   void cutest_cint_NAME_(int *status, ...)                   bool logicals, a null after each string
 *   void cutest_NAME_c_(int *status, ...)                      the same, with indices from 0 and
 *                                                              dense matrices packed by rows
 *   int  sifopt_NAME(sifopt_problem *, ...)                    as cutest_NAME_c_, on a handle
 *
 * CUTEst's symbols also come in single precision, with _s before the last underscore.
 *
 * An array holds as many items as the problem, or its declared length, needs. One that a call
 * does not use may be null. An output overlaps no other argument. A workspace or a handle serves
 * one thread at a time, and no tool runs during a set-up or a termination.
 */
#ifndef SIFOPT_CUTEST_H
#define SIFOPT_CUTEST_H

#include <stdbool.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

enum sifopt_status {
    SIFOPT_SUCCESS = 0,
    SIFOPT_UNAVAILABLE = 1,      /* the problem cannot be read or is not set up, or memory is short */
    SIFOPT_BOUNDS_ERROR = 2,     /* an array is too short or null, an index is out of range, or usetup met constraints */
    SIFOPT_EVALUATION_ERROR = 3, /* appended Fortran failed */
    SIFOPT_THREAD_ERROR = 4,     /* the thread's number is out of range */
    SIFOPT_UNKNOWN_TOOL = 26     /* from timings */
};

/* A default LOGICAL of Fortran. */
typedef int sifopt_logical;

/* Runs of arguments that many tools share. An array has brackets and a scalar a star, which is how the
 * installed Fortran interfaces tell them apart. */
#define SIFOPT_N const int *n
#define SIFOPT_NM const int *n, const int *m
#define SIFOPT_X const SIFOPT_R x[]
#define SIFOPT_XY const SIFOPT_R x[], const SIFOPT_R y[]
#define SIFOPT_X_Y0_Y const SIFOPT_R x[], const SIFOPT_R *y0, const SIFOPT_R y[]
#define SIFOPT_SPARSE_G int *nnzg, const int *lg, SIFOPT_R g_val[], int g_var[]
#define SIFOPT_DENSE_J(L) const L *jtrans, const int *lj1, const int *lj2, SIFOPT_R j_val[]
#define SIFOPT_SPARSE_J int *nnzj, const int *lj, SIFOPT_R j_val[], int j_var[], int j_fun[]
#define SIFOPT_PATTERN_J int *nnzj, const int *lj, int j_var[], int j_fun[]
#define SIFOPT_DENSE_H const int *lh1, SIFOPT_R h_val[]
#define SIFOPT_SPARSE_H int *nnzh, const int *lh, SIFOPT_R h_val[], int h_row[], int h_col[]
#define SIFOPT_PATTERN_H int *nnzh, const int *lh, int h_row[], int h_col[]
#define SIFOPT_ELEMENT_H(L)                                                                                    \
    int *ne, const int *lhe_ptr, int he_row_ptr[], int he_val_ptr[], const int *lhe_row, int he_row[],         \
        const int *lhe_val, SIFOPT_R he_val[], const L *byrows
#define SIFOPT_PRODUCT const SIFOPT_R vector[], SIFOPT_R result[]
#define SIFOPT_SPARSE_VECTOR const int *nnz_vector, const int index_vector[], const SIFOPT_R vector[]
#define SIFOPT_SPARSE_RESULT int *nnz_result, int index_result[], SIFOPT_R result[]
#define SIFOPT_VARIABLES SIFOPT_R x[], SIFOPT_R x_l[], SIFOPT_R x_u[]
#define SIFOPT_CONSTRAINTS(L)                                                                                  \
    SIFOPT_R y[], SIFOPT_R c_l[], SIFOPT_R c_u[], L equatn[], L linear[], const int *e_order,                  \
        const int *l_order, const int *v_order

/* T(name, arguments after the status) for each tool, where L is the type of a logical. */
#define SIFOPT_TOOLS(T, L)                                                                                     \
    /* names, types and reports */                                                                             \
    T(probname, char *pname)                                                                                   \
    T(varnames, SIFOPT_N, char vnames[])                                                                       \
    T(connames, const int *m, char cnames[])                                                                   \
    T(unames, SIFOPT_N, char *pname, char vnames[])                                                            \
    T(cnames, SIFOPT_NM, char *pname, char vnames[], char cnames[])                                            \
    T(uvartype, SIFOPT_N, int x_type[])                                                                        \
    T(cvartype, SIFOPT_N, int x_type[])                                                                        \
    T(cstats, int *nonlinear_in_objective, int *nonlinear_in_constraints, int *equations, int *linear)         \
    T(ureport, SIFOPT_R calls[], SIFOPT_R time[])                                                              \
    T(creport, SIFOPT_R calls[], SIFOPT_R time[])                                                              \
    /* sizes */                                                                                                \
    T(udimsh, int *nnzh)                                                                                       \
    T(cdimsh, int *nnzh)                                                                                       \
    T(udimse, int *ne, int *he_val_ne, int *he_row_ne)                                                         \
    T(cdimse, int *ne, int *he_val_ne, int *he_row_ne)                                                         \
    T(cdimsg, int *nnzg)                                                                                       \
    T(cdimsj, int *nnzj)                                                                                       \
    T(cdimscj, int *nnzj)                                                                                      \
    T(cdimchp, int *nnzchp)                                                                                    \
    T(cdimohp, int *nnzohp)                                                                                    \
    /* values and first derivatives */                                                                         \
    T(ufn, SIFOPT_N, SIFOPT_X, SIFOPT_R *f)                                                                    \
    T(cfn, SIFOPT_NM, SIFOPT_X, SIFOPT_R *f, SIFOPT_R c[])                                                     \
    T(ccf, SIFOPT_NM, SIFOPT_X, SIFOPT_R c[])                                                                  \
    T(cconst, const int *m, SIFOPT_R constants[])                                                              \
    T(ugr, SIFOPT_N, SIFOPT_X, SIFOPT_R g[])                                                                   \
    T(uofg, SIFOPT_N, SIFOPT_X, SIFOPT_R *f, SIFOPT_R g[], const L *grad)                                      \
    T(cofg, SIFOPT_N, SIFOPT_X, SIFOPT_R *f, SIFOPT_R g[], const L *grad)                                      \
    T(cofsg, SIFOPT_N, SIFOPT_X, SIFOPT_R *f, SIFOPT_SPARSE_G, const L *grad)                                  \
    T(clfg, SIFOPT_NM, SIFOPT_XY, SIFOPT_R *f, SIFOPT_R g[], const L *grad)                                    \
    T(ccfg, SIFOPT_NM, SIFOPT_X, SIFOPT_R c[], SIFOPT_DENSE_J(L), const L *grad)                               \
    T(ccfsg, SIFOPT_NM, SIFOPT_X, SIFOPT_R c[], SIFOPT_SPARSE_J, const L *grad)                                \
    T(cgr, SIFOPT_NM, SIFOPT_XY, const L *grlagf, SIFOPT_R g[], SIFOPT_DENSE_J(L))                             \
    T(csgr, SIFOPT_NM, SIFOPT_XY, const L *grlagf, SIFOPT_SPARSE_J)                                            \
    T(csgrp, SIFOPT_N, SIFOPT_PATTERN_J)                                                                       \
    T(csj, SIFOPT_N, SIFOPT_X, SIFOPT_SPARSE_J)                                                                \
    T(csjp, SIFOPT_PATTERN_J)                                                                                  \
    /* one function: the objective comes just before the first constraint */                                   \
    T(cifn, SIFOPT_N, const int *iprob, SIFOPT_X, SIFOPT_R *f)                                                 \
    T(cigr, SIFOPT_N, const int *iprob, SIFOPT_X, SIFOPT_R g[])                                                \
    T(cisgr, SIFOPT_N, const int *iprob, SIFOPT_X, SIFOPT_SPARSE_G)                                            \
    T(cisgrp, SIFOPT_N, const int *iprob, int *nnzg, const int *lg, int g_var[])                               \
    T(ccifg, SIFOPT_N, const int *icon, SIFOPT_X, SIFOPT_R *c, SIFOPT_R g[], const L *grad)                    \
    T(ccifsg, SIFOPT_N, const int *icon, SIFOPT_X, SIFOPT_R *c, SIFOPT_SPARSE_G, const L *grad)                \
    T(cidh, SIFOPT_N, SIFOPT_X, const int *iprob, SIFOPT_DENSE_H)                                              \
    T(cish, SIFOPT_N, SIFOPT_X, const int *iprob, SIFOPT_SPARSE_H)                                             \
    T(cishp, SIFOPT_N, const int *iprob, SIFOPT_PATTERN_H)                                                     \
    /* Hessians: a sparse one is the upper triangle */                                                         \
    T(udh, SIFOPT_N, SIFOPT_X, SIFOPT_DENSE_H)                                                                 \
    T(cdh, SIFOPT_NM, SIFOPT_XY, SIFOPT_DENSE_H)                                                               \
    T(cdhc, SIFOPT_NM, SIFOPT_XY, SIFOPT_DENSE_H)                                                              \
    T(cdhj, SIFOPT_NM, SIFOPT_X_Y0_Y, SIFOPT_DENSE_H)                                                          \
    T(ubandh, SIFOPT_N, SIFOPT_X, const int *semibandwidth, SIFOPT_R h_band[], const int *lbandh,              \
      int *max_semibandwidth)                                                                                  \
    T(ush, SIFOPT_N, SIFOPT_X, SIFOPT_SPARSE_H)                                                                \
    T(csh, SIFOPT_NM, SIFOPT_XY, SIFOPT_SPARSE_H)                                                              \
    T(cshc, SIFOPT_NM, SIFOPT_XY, SIFOPT_SPARSE_H)                                                             \
    T(cshj, SIFOPT_NM, SIFOPT_X_Y0_Y, SIFOPT_SPARSE_H)                                                         \
    T(ushp, SIFOPT_N, SIFOPT_PATTERN_H)                                                                        \
    T(cshp, SIFOPT_N, SIFOPT_PATTERN_H)                                                                        \
    T(ueh, SIFOPT_N, SIFOPT_X, SIFOPT_ELEMENT_H(L))                                                            \
    T(ceh, SIFOPT_NM, SIFOPT_XY, SIFOPT_ELEMENT_H(L))                                                          \
    /* first and second derivatives together */                                                                \
    T(ugrdh, SIFOPT_N, SIFOPT_X, SIFOPT_R g[], SIFOPT_DENSE_H)                                                 \
    T(ugrsh, SIFOPT_N, SIFOPT_X, SIFOPT_R g[], SIFOPT_SPARSE_H)                                                \
    T(ugreh, SIFOPT_N, SIFOPT_X, SIFOPT_R g[], SIFOPT_ELEMENT_H(L))                                            \
    T(cgrdh, SIFOPT_NM, SIFOPT_XY, const L *grlagf, SIFOPT_R g[], SIFOPT_DENSE_J(L), SIFOPT_DENSE_H)           \
    T(csgrsh, SIFOPT_NM, SIFOPT_XY, const L *grlagf, SIFOPT_SPARSE_J, SIFOPT_SPARSE_H)                         \
    T(csgrshp, SIFOPT_N, SIFOPT_PATTERN_J, SIFOPT_PATTERN_H)                                                   \
    T(csgreh, SIFOPT_NM, SIFOPT_XY, const L *grlagf, SIFOPT_SPARSE_J, SIFOPT_ELEMENT_H(L))                     \
    /* products */                                                                                             \
    T(uhprod, SIFOPT_N, const L *goth, SIFOPT_X, SIFOPT_PRODUCT)                                               \
    T(chprod, SIFOPT_NM, const L *goth, SIFOPT_XY, SIFOPT_PRODUCT)                                             \
    T(chcprod, SIFOPT_NM, const L *goth, SIFOPT_XY, SIFOPT_PRODUCT)                                            \
    T(chjprod, SIFOPT_NM, const L *goth, SIFOPT_X_Y0_Y, SIFOPT_PRODUCT)                                        \
    T(ushprod, SIFOPT_N, const L *goth, SIFOPT_X, SIFOPT_SPARSE_VECTOR, SIFOPT_SPARSE_RESULT)                  \
    T(cshprod, SIFOPT_NM, const L *goth, SIFOPT_XY, SIFOPT_SPARSE_VECTOR, SIFOPT_SPARSE_RESULT)                \
    T(cshcprod, SIFOPT_NM, const L *goth, SIFOPT_XY, SIFOPT_SPARSE_VECTOR, SIFOPT_SPARSE_RESULT)               \
    T(cohprods, SIFOPT_N, const L *goth, SIFOPT_X, const SIFOPT_R vector[], int *nnzohp, const int *lohp,      \
      SIFOPT_R result[], int index_result[])                                                                   \
    T(cohprodsp, int *nnzohp, const int *lohp, int index_result[])                                             \
    T(cchprods, SIFOPT_NM, const L *goth, SIFOPT_X, const SIFOPT_R vector[], const int *lchp,                  \
      SIFOPT_R chp_val[], int chp_ind[], int chp_ptr[])                                                        \
    T(cchprodsp, const int *m, const int *lchp, int chp_ind[], int chp_ptr[])                                  \
    T(cjprod, SIFOPT_NM, const L *gotj, const L *jtrans, SIFOPT_X, const SIFOPT_R vector[],                    \
      const int *lvector, SIFOPT_R result[], const int *lresult)                                               \
    T(csjprod, SIFOPT_NM, const L *gotj, const L *jtrans, SIFOPT_X, SIFOPT_SPARSE_VECTOR,                      \
      const int *lvector, SIFOPT_SPARSE_RESULT, const int *lresult)

typedef struct sifopt_problem sifopt_problem;

/* SIFOPT_S gives a symbol its ending in the precision of SIFOPT_R, the type of a real. */
#define SIFOPT_WITH_INT(name, ...)                                                                             \
    void SIFOPT_S(cutest_##name)(int *status, __VA_ARGS__);                                                    \
    void SIFOPT_S(cutest_##name##_threaded)(int *status, __VA_ARGS__, const int *thread);
#define SIFOPT_WITH_BOOL(name, ...)                                                                            \
    void SIFOPT_S(cutest_cint_##name)(int *status, __VA_ARGS__);                                               \
    void SIFOPT_S(cutest_##name##_c)(int *status, __VA_ARGS__);
#define SIFOPT_ON_HANDLE(name, ...) int sifopt_##name(sifopt_problem *problem, __VA_ARGS__);

/* The tools that find and set up the process's problem, which is the one on the unit `input`. On entry
 * to a set-up, n and m are the room in the arrays, and on return the problem's sizes. */
#define SIFOPT_UNITS const int *input, const int *out, const int *io_buffer
#define SIFOPT_THREADED_UNITS const int *input, const int *out, const int *threads, const int io_buffers[]
#define SIFOPT_PROCEDURES(S, L)                                                                                \
    void S(cutest_load_routines)(const char *path);                                                            \
    void S(cutest_unload_routines)(void);                                                                      \
    void S(fortran_open)(const int *unit, const char *path, int *status);                                      \
    void S(fortran_close)(const int *unit, int *status);                                                       \
    void S(cutest_udimen)(int *status, const int *input, int *n);                                              \
    void S(cutest_cdimen)(int *status, const int *input, int *n, int *m);                                      \
    void S(cutest_cnoobj)(int *status, const int *input, L *noobj);                                            \
    void S(cutest_cint_cnoobj)(int *status, const int *input, bool *noobj);                                    \
    void S(cutest_pname)(int *status, const int *input, char *pname);                                          \
    void S(cutest_cint_pname)(int *status, const int *input, char *pname);                                     \
    void S(cutest_classification)(int *status, const int *input, char *classification);                        \
    void S(cutest_cint_classification)(int *status, const int *input, char *classification);                   \
    void S(cutest_usetup)(int *status, SIFOPT_UNITS, int *n, SIFOPT_VARIABLES);                                \
    void S(cutest_usetup_threaded)(int *status, SIFOPT_THREADED_UNITS, int *n, SIFOPT_VARIABLES);              \
    void S(cutest_csetup)(int *status, SIFOPT_UNITS, int *n, int *m, SIFOPT_VARIABLES, SIFOPT_CONSTRAINTS(L)); \
    void S(cutest_cint_csetup)(int *status, SIFOPT_UNITS, int *n, int *m, SIFOPT_VARIABLES,                    \
                               SIFOPT_CONSTRAINTS(bool));                                                      \
    void S(cutest_csetup_threaded)(int *status, SIFOPT_THREADED_UNITS, int *n, int *m, SIFOPT_VARIABLES,       \
                                   SIFOPT_CONSTRAINTS(L));                                                     \
    void S(cutest_uterminate)(int *status);                                                                    \
    void S(cutest_cterminate)(int *status);                                                                    \
    /* the time is a float in both precisions */                                                               \
    void S(cutest_timings)(int *status, const char *name, float *time, size_t name_length);                    \
    void S(cutest_timings_threaded)(int *status, const char *name, float *time, const int *thread,             \
                                    size_t name_length);

#define SIFOPT_R float
#define SIFOPT_S(name) name##_s_
SIFOPT_PROCEDURES(SIFOPT_S, sifopt_logical)
SIFOPT_TOOLS(SIFOPT_WITH_INT, sifopt_logical)
SIFOPT_TOOLS(SIFOPT_WITH_BOOL, bool)
#undef SIFOPT_R
#undef SIFOPT_S

#define SIFOPT_R double
#define SIFOPT_S(name) name##_
SIFOPT_PROCEDURES(SIFOPT_S, sifopt_logical)
SIFOPT_TOOLS(SIFOPT_WITH_INT, sifopt_logical)
SIFOPT_TOOLS(SIFOPT_WITH_BOOL, bool)
SIFOPT_TOOLS(SIFOPT_ON_HANDLE, bool)
#undef SIFOPT_S
#undef SIFOPT_WITH_INT
#undef SIFOPT_WITH_BOOL
#undef SIFOPT_ON_HANDLE

/* What the MALLOC, CALLOC, REALLOC and FREE macros of cutest.h call. */
void *CUTEst_malloc(void *object, int length, size_t size);
void *CUTEst_calloc(void *object, int length, size_t size);
void *CUTEst_realloc(void *object, int length, size_t size);
void CUTEst_free(void **object);

/* Handles. `parameters` is null, or a list such as "N=100,M=3". A handle is ready for every tool
 * at once, in the file's order. Null means failure. */
sifopt_problem *sifopt_open(const char *path, const char *parameters);
/* A handle for another thread, which shares the problem's data and its order. */
sifopt_problem *sifopt_clone(sifopt_problem *problem);
void sifopt_close(sifopt_problem *problem);
/* Why this thread's last failing call failed. The text lasts until its next failure. */
const char *sifopt_last_error(void);

int sifopt_cdimen(sifopt_problem *problem, int *n, int *m);
int sifopt_cnoobj(sifopt_problem *problem, bool *noobj);
int sifopt_classification(sifopt_problem *problem, char *classification);
int sifopt_csetup(sifopt_problem *problem, int *n, int *m, SIFOPT_VARIABLES, SIFOPT_CONSTRAINTS(bool));

#ifdef __cplusplus
}
#endif
#endif
