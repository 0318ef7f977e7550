! A problem's arrays in one structure, for drivers whose solver calls back with no argument for them.
! Compile with -DREAL_32 for single precision.
#include "cutest_modules.h"
#include "cutest_routines.h"

module CUTEST_PROBLEM_precision
  use CUTEST_KINDS_precision
  use CUTEST_INTERFACE_precision
  implicit none
  private
  public :: CUTEST_problem_setup_r, CUTEST_problem_terminate_r

  type, public :: CUTEST_problem_type
    integer(ip_) :: n = 0, m = 0
    character(10) :: pname = ''
    real(rp_) :: f = 0
    character(10), allocatable :: vnames(:), cnames(:)
    ! The variables, their bounds and their multipliers; the same for the constraints.
    real(rp_), allocatable :: x(:), x_l(:), x_u(:), z(:)
    real(rp_), allocatable :: c(:), c_l(:), c_u(:), y(:)
    logical, allocatable :: equation(:), linear(:)
    ! For the caller to allocate.
    real(rp_), allocatable :: g(:)
    ! The Hessian and the Jacobian by coordinates. Their sizes are known only after usetup or csetup.
    logical :: allocate_H = .false., allocate_J = .false.
    integer(ip_) :: nnzh = 0, nnzj = 0
    integer(ip_), allocatable :: H_row(:), H_col(:), J_row(:), J_col(:)
    real(rp_), allocatable :: H_val(:), J_val(:)
  end type

  type(CUTEST_problem_type), save, public :: CUTEST_problem_global

contains

  ! Allocates the arrays for the problem on unit `input`. The status is 1 if memory is short.
  subroutine CUTEST_problem_setup_r(status, problem, input)
    integer(ip_), intent(out) :: status
    type(CUTEST_problem_type), intent(inout) :: problem
    integer(ip_), intent(in) :: input
    integer :: failed(4)

    call CUTEST_problem_terminate_r(status, problem)
    call CUTEST_cdimen_r(status, input, problem%n, problem%m)
    if (status == 0 .and. problem%allocate_H) call CUTEST_cdimsh_r(status, problem%nnzh)
    if (status == 0 .and. problem%allocate_J .and. problem%m > 0) call CUTEST_cdimsj_r(status, problem%nnzj)
    if (status /= 0) return

    failed = 0
    associate (p => problem, n => problem%n, m => problem%m, nnzh => problem%nnzh, nnzj => problem%nnzj)
      allocate (p%vnames(n), p%x(n), p%x_l(n), p%x_u(n), p%z(n), stat=failed(1))
      if (m > 0) allocate (p%cnames(m), p%c(m), p%c_l(m), p%c_u(m), p%y(m), p%equation(m), p%linear(m), &
                           stat=failed(2))
      if (p%allocate_H) allocate (p%H_row(nnzh), p%H_col(nnzh), p%H_val(nnzh), stat=failed(3))
      if (p%allocate_J .and. m > 0) allocate (p%J_row(nnzj), p%J_col(nnzj), p%J_val(nnzj), stat=failed(4))
    end associate
    if (any(failed /= 0)) status = 1
  end subroutine

  ! Frees the arrays, and keeps the scalars.
  subroutine CUTEST_problem_terminate_r(status, problem)
    integer(ip_), intent(out) :: status
    type(CUTEST_problem_type), intent(inout) :: problem
    type(CUTEST_problem_type) :: scalars

    scalars%n = problem%n
    scalars%m = problem%m
    scalars%pname = problem%pname
    scalars%f = problem%f
    scalars%allocate_H = problem%allocate_H
    scalars%allocate_J = problem%allocate_J
    scalars%nnzh = problem%nnzh
    scalars%nnzj = problem%nnzj
    problem = scalars
    status = 0
  end subroutine
end module
