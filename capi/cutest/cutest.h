/* CUTEst's C interface with indices from 1, on sifopt's library. */
#ifndef SIFOPT_CUTEST_NAMES_H
#define SIFOPT_CUTEST_NAMES_H
#define CUTEST_DOT_H_INCLUDED

#if defined(REAL_128) || defined(INTEGER_64)
#error "sifopt has no quadruple precision and no 64-bit integers"
#endif

#include <stdlib.h>

#include "sifopt_cutest.h"

/* The release whose interface this is. */
#define CUTEST_VERSION 2.7.1

typedef int integer, ip_, ipc_;
typedef float real;
typedef double doublereal;
typedef bool logical;
#ifdef REAL_32
typedef float rp_, rpc_;
#else
typedef double rp_, rpc_;
#endif

/* Counts of bounds and constraints, which drivers fill for themselves. */
typedef struct VarTypes {
    int nbnds, neq, nlin, nrange, nlower, nupper, nineq, nineq_lin, nineq_nlin, neq_lin, neq_nlin;
} VarTypes;

#define FALSE_ 0
#define TRUE_ 1
#define ZERO 0.0
#define ONE 1.0
#define CUTE_INF 1e20
#define FSTRING_LEN 10
#define FCSTRING_LEN 30
#define FUNDERSCORE(name) name##_
#ifndef MAINENTRY
#define MAINENTRY main
#endif

#ifndef MALLOC
#define MALLOC(array, length, type) array = (type *)CUTEst_malloc(NULL, length, sizeof(type))
#endif
#ifndef CALLOC
#define CALLOC(array, length, type) array = (type *)CUTEst_calloc(NULL, length, sizeof(type))
#endif
#ifndef REALLOC
#define REALLOC(array, length, type) array = (type *)CUTEst_realloc(array, length, sizeof(type))
#endif
#ifndef FREE
#define FREE(array) CUTEst_free((void **)&(array))
#endif

@NAMES_FROM_1@

#endif
