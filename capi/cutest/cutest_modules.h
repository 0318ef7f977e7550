/* The names of sifopt's Fortran modules: single precision if REAL_32 is defined, and else double. */
#if defined(REAL_128) || defined(INTEGER_64)
#error "sifopt has no quadruple precision and no 64-bit integers"
#endif

#ifdef REAL_32
#define CUTEST_KINDS_precision CUTEST_KINDS_single
#define CUTEST_INTERFACE_precision CUTEST_INTERFACE_single
#define CUTEST_PROBLEM_precision CUTEST_PROBLEM_single
#define CUTEST_LQP_precision CUTEST_LQP_single
#else
#define CUTEST_KINDS_precision CUTEST_KINDS_double
#define CUTEST_INTERFACE_precision CUTEST_INTERFACE_double
#define CUTEST_PROBLEM_precision CUTEST_PROBLEM_double
#define CUTEST_LQP_precision CUTEST_LQP_double
#endif
#define CUTEST_KINDS_integer CUTEST_KINDS_precision
