/* For C and Fortran on sifopt's library: NAME_r is NAME_s if REAL_32 is defined, and else NAME. */
#ifdef REAL_32
#define CUTEST_problem_setup_r CUTEST_problem_setup_s
#define CUTEST_problem_terminate_r CUTEST_problem_terminate_s
@SINGLE_NAMES@
#else
#define CUTEST_problem_setup_r CUTEST_problem_setup
#define CUTEST_problem_terminate_r CUTEST_problem_terminate
@DOUBLE_NAMES@
#endif
#define CUTEST_LQP_create_r CUTEST_LQP_create
