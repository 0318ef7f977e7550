! Checks the installed Fortran modules on can.sif, which is decoded to OUTSDIF_can.d beside another
! problem's OUTSDIF.d. At the origin its area has the Hessian 2 pi (2, 1; 1, 0), the shape constraint is
! h - 3 r <= 0, and the volume constraint is 0 >= 2 pi.
#include "cutest_modules.h"
#include "cutest_routines.h"
program modules
  use CUTEST_KINDS_precision
  use CUTEST_INTERFACE_precision
  use CUTEST_LQP_precision
  use CUTEST_PROBLEM_precision
  implicit none
  real(rp_), parameter :: pi = acos(-1.0_rp_), within = 100 * epsilon(pi)
  integer(ip_) :: status, n, m, A_ne, H_ne
  integer(ip_), allocatable :: A_row(:), A_col(:), A_ptr(:), H_row(:), H_col(:), H_ptr(:)
  real(rp_), allocatable :: G(:), X(:), X_l(:), X_u(:), Z(:), Y(:), C_l(:), C_u(:), A_val(:), H_val(:)
  real(rp_), allocatable :: A(:, :), H(:, :)
  real(rp_) :: f
  character(10) :: name
  character(10), allocatable :: X_names(:), C_names(:)

#define DATA status, 55, 11, 6, n, m, f, G, X, X_l, X_u, Z, Y, C_l, C_u, name, X_names, C_names
  open (55, file='OUTSDIF_can.d', status='old')
  call CUTEST_LQP_create(DATA)
  if (status /= -1) error stop 'A may not be left out'

  call CUTEST_LQP_create(DATA, &
                         A_dense=A, H_dense=H, H_pert=1.0_rp_)
  if (status /= 0 .or. name /= 'CAN' .or. f /= 0 .or. any(G /= 0)) error stop 'objective'
  if (abs(C_l(2) - 2 * pi) > within .or. C_u(1) /= 0 .or. any(X /= [2, 1])) error stop 'bounds'
  if (any(A /= reshape([-3, 0, 1, 0], [2, 2]))) error stop 'dense A'
  if (any(abs(H - reshape([4 * pi + 1, 2 * pi, 2 * pi, 1.0_rp_], [2, 2])) > within)) error stop 'dense H'

  call CUTEST_LQP_create(DATA, &
                         A_ne=A_ne, A_row=A_row, A_col=A_col, A_val=A_val, &
                         H_ne=H_ne, H_row=H_row, H_col=H_col, H_val=H_val, H_pert=1.0_rp_)
  if (A_ne /= 2 .or. any(A_row /= 1) .or. any(A_val /= A(1, A_col))) error stop 'A by coordinates'
  if (H_ne /= 3 .or. any(H_row > H_col) .or. abs(sum(H_val) - 6 * pi - 2) > within) error stop 'H by coordinates'

  call CUTEST_LQP_create(DATA, &
                         A_row=A_row, A_ptr=A_ptr, A_val=A_val, H_col=H_col, H_ptr=H_ptr, H_val=H_val)
  if (any(A_ptr /= [1, 2, 3]) .or. any(A_val /= [-3, 1])) error stop 'A by columns'
  if (any(H_ptr /= [1, 3, 3]) .or. any(abs(H_val * H_col - 4 * pi) > within)) error stop 'H by rows'

  associate (p => CUTEST_problem_global)
    call CUTEST_problem_setup_r(status, p, 55)
    call CUTEST_csetup_r(status, 55, 6, 11, p%n, p%m, p%x, p%x_l, p%x_u, p%y, p%c_l, p%c_u, &
                         p%equation, p%linear, 0, 0, 0)
    call CUTEST_cfn_r(status, p%n, p%m, p%x, p%f, p%c)
    if (status /= 0 .or. abs(p%f - 12 * pi) > within .or. p%c(1) /= -5) error stop 'values'
    call CUTEST_problem_terminate_r(status, p)
    if (allocated(p%x) .or. p%n /= 2) error stop 'termination'
  end associate
end program
