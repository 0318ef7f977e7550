! The data of a linear or quadratic program:
!
!   minimize f + g'x + x'Hx / 2   subject to   c_l <= Ax <= c_u   and   x_l <= x <= x_u.
!
! Any other problem gives its Taylor model at the origin. Compile with -DREAL_32 for single precision.
#include "cutest_modules.h"
#include "cutest_routines.h"

module CUTEST_LQP_precision
  use CUTEST_KINDS_precision
  use CUTEST_INTERFACE_precision
  implicit none
  private
  public :: CUTEST_LQP_create

  integer, parameter :: absent = 0, dense = 1, by_coordinates = 2, by_columns = 3, by_rows = 4

  type :: entries
    integer(ip_) :: count = 0
    integer(ip_), allocatable :: rows(:), columns(:)
    real(rp_), allocatable :: values(:)
  end type

contains

  ! The optional arguments that are present choose how A and H are stored, by the first line that fits:
  !
  !   dense                 the whole matrix
  !   ne, row, col and val  by coordinates
  !   row, ptr and val      by columns
  !   col, ptr and val      by rows
  !
  ! A sparse matrix lists no zeros, and a sparse H is its upper triangle. H may be left out, and A may not
  ! (status -1). H_pert is added to H's diagonal. The status is 1 if memory is short, or a tool's own.
  subroutine CUTEST_LQP_create(status, input, io_buffer, out, n, m, f, G, X, X_l, X_u, Z, Y, C_l, C_u, &
                               p_name, X_names, C_names, X_type, A_ne, A_row, A_col, A_ptr, A_val, A_dense, &
                               H_ne, H_row, H_col, H_ptr, H_val, H_dense, H_pert, dont_terminate_cutest)
    integer(ip_), intent(out) :: status, n, m
    integer(ip_), intent(in) :: input, io_buffer, out
    real(rp_), intent(out) :: f
    real(rp_), allocatable, intent(out) :: G(:), X(:), X_l(:), X_u(:), Z(:), Y(:), C_l(:), C_u(:)
    character(10), intent(out) :: p_name
    character(10), allocatable, intent(out) :: X_names(:), C_names(:)
    integer(ip_), optional :: A_ne, H_ne
    integer(ip_), allocatable, optional, intent(out) :: X_type(:)
    integer(ip_), allocatable, optional :: A_row(:), A_col(:), A_ptr(:), H_row(:), H_col(:), H_ptr(:)
    real(rp_), allocatable, optional :: A_val(:), H_val(:)
    real(rp_), allocatable, optional, intent(out) :: A_dense(:, :), H_dense(:, :)
    real(rp_), optional, intent(in) :: H_pert
    logical, optional, intent(in) :: dont_terminate_cutest

    integer :: A_form, H_form, failed
    real(rp_) :: shift
    real(rp_), allocatable :: origin(:), constants(:)
    logical, allocatable :: equations(:), linear(:)
    type(entries) :: matrix

    A_form = form(present(A_dense), present(A_ne), present(A_row), present(A_col), present(A_ptr), present(A_val))
    H_form = form(present(H_dense), present(H_ne), present(H_row), present(H_col), present(H_ptr), present(H_val))
    shift = 0
    if (present(H_pert)) shift = H_pert
    status = -1
    if (A_form == absent) return

    call CUTEST_cdimen_r(status, input, n, m)
    if (status /= 0) return
    allocate (G(n), X(n), X_l(n), X_u(n), Z(n), X_names(n), origin(n), &
              Y(m), C_l(m), C_u(m), C_names(m), constants(m), equations(m), linear(m), stat=failed)
    if (failed == 0 .and. present(X_type)) allocate (X_type(n), stat=failed)
    if (failed == 0 .and. A_form == dense) allocate (A_dense(m, n), stat=failed)
    if (failed == 0 .and. H_form == dense) allocate (H_dense(n, n), stat=failed)
    status = merge(1, 0, failed /= 0)
    if (status /= 0) return
    origin = 0
    Z = 0

    call CUTEST_csetup_r(status, input, out, io_buffer, n, m, X, X_l, X_u, Y, C_l, C_u, equations, linear, 0, 0, 0)
    if (status == 0) call CUTEST_cnames_r(status, n, m, p_name, X_names, C_names)
    if (status == 0 .and. present(X_type)) call CUTEST_cvartype_r(status, n, X_type)
    if (status == 0) call CUTEST_cfn_r(status, n, m, origin, f, constants)
    if (status /= 0) return
    X = min(X_u, max(X_l, X))
    C_l = C_l - constants
    C_u = C_u - constants

    if (A_form == dense) then
      call CUTEST_cgr_r(status, n, m, origin, Y, .false., G, .false., m, n, A_dense)
    else
      call linear_terms(status, origin, Y, G, matrix)
      if (status == 0) call store(matrix, A_form, m, n, A_ne, A_row, A_col, A_ptr, A_val)
    end if
    if (status /= 0) return

    if (H_form == dense) then
      call dense_hessian(status, origin, Y, shift, H_dense)
    else if (H_form /= absent) then
      call sparse_hessian(status, origin, Y, shift, matrix)
      if (status == 0) call store(matrix, H_form, n, n, H_ne, H_row, H_col, H_ptr, H_val)
    end if
    if (status /= 0) return

    if (present(dont_terminate_cutest)) then
      if (dont_terminate_cutest) return
    end if
    call CUTEST_cterminate_r(status)
  end subroutine

  integer function form(has_dense, has_ne, has_row, has_col, has_ptr, has_val)
    logical, intent(in) :: has_dense, has_ne, has_row, has_col, has_ptr, has_val

    if (has_dense) then
      form = dense
    else if (has_val .and. has_ne .and. has_row .and. has_col) then
      form = by_coordinates
    else if (has_val .and. has_ptr .and. has_row) then
      form = by_columns
    else if (has_val .and. has_ptr .and. has_col) then
      form = by_rows
    else
      form = absent
    end if
  end function

  subroutine make_room(status, matrix, room)
    integer(ip_), intent(out) :: status
    type(entries), intent(out) :: matrix
    integer(ip_), intent(in) :: room

    allocate (matrix%rows(room), matrix%columns(room), matrix%values(room), stat=status)
    if (status /= 0) status = 1
  end subroutine

  subroutine linear_terms(status, x, y, g, a)
    integer(ip_), intent(out) :: status
    real(rp_), intent(in) :: x(:), y(:)
    real(rp_), intent(out) :: g(:)
    type(entries), intent(out) :: a
    integer(ip_) :: room, k

    call CUTEST_cdimsj_r(status, room)
    if (status == 0) call make_room(status, a, room)
    if (status == 0) call CUTEST_csgr_r(status, size(x), size(y), x, y, .false., a%count, room, &
                                        a%values, a%columns, a%rows)
    if (status /= 0) return
    ! Row 0 is the objective's.
    g = 0
    do k = 1, a%count
      if (a%rows(k) > 0) cycle
      g(a%columns(k)) = a%values(k)
      a%values(k) = 0
    end do
  end subroutine

  subroutine dense_hessian(status, x, y, shift, h)
    integer(ip_), intent(out) :: status
    real(rp_), intent(in) :: x(:), y(:), shift
    real(rp_), contiguous, intent(out) :: h(:, :)
    integer :: i

    call CUTEST_cdh_r(status, size(x), size(y), x, y, size(x), h)
    do i = 1, size(x)
      h(i, i) = h(i, i) + shift
    end do
  end subroutine

  subroutine sparse_hessian(status, x, y, shift, h)
    integer(ip_), intent(out) :: status
    real(rp_), intent(in) :: x(:), y(:), shift
    type(entries), intent(out) :: h
    integer(ip_) :: room, k
    logical, allocatable :: is_listed(:)

    call CUTEST_cdimsh_r(status, room)
    if (status == 0) call make_room(status, h, room + size(x))
    if (status == 0) call CUTEST_csh_r(status, size(x), size(y), x, y, h%count, room, h%values, h%rows, h%columns)
    if (status /= 0) return
    allocate (is_listed(size(x)), source=.false.)
    do k = 1, h%count
      if (h%rows(k) /= h%columns(k)) cycle
      is_listed(h%rows(k)) = .true.
      h%values(k) = h%values(k) + shift
    end do
    do k = 1, size(x)
      if (is_listed(k)) cycle
      h%count = h%count + 1
      h%rows(h%count) = k
      h%columns(h%count) = k
      h%values(h%count) = shift
    end do
  end subroutine

  ! Hands over the entries that are not 0, in a sparse form.
  subroutine store(matrix, chosen, height, width, ne, row, col, ptr, val)
    type(entries), intent(in) :: matrix
    integer, intent(in) :: chosen
    integer(ip_), intent(in) :: height, width
    integer(ip_), optional :: ne
    integer(ip_), allocatable, optional :: row(:), col(:), ptr(:)
    real(rp_), allocatable, optional :: val(:)
    integer(ip_), allocatable :: kept(:)
    integer(ip_) :: k

    kept = pack([(k, k=1, matrix%count)], matrix%values(:matrix%count) /= 0)
    if (chosen == by_coordinates) ne = size(kept)
    if (chosen == by_columns) call sort(kept, matrix%columns, width, ptr)
    if (chosen == by_rows) call sort(kept, matrix%rows, height, ptr)
    if (chosen /= by_rows) row = matrix%rows(kept)
    if (chosen /= by_columns) col = matrix%columns(kept)
    val = matrix%values(kept)
  end subroutine

  ! A counting sort of positions by their keys, which run from 1 to `last`. Also gives where each key starts.
  subroutine sort(positions, keys, last, starts)
    integer(ip_), intent(inout) :: positions(:)
    integer(ip_), intent(in) :: keys(:), last
    integer(ip_), allocatable, intent(out) :: starts(:)
    integer(ip_), allocatable :: unsorted(:)
    integer(ip_) :: k, key

    allocate (unsorted, source=positions)
    allocate (starts(last + 1), source=0_ip_)
    starts(1) = 1
    do k = 1, size(unsorted)
      key = keys(unsorted(k))
      starts(key) = starts(key) + 1
    end do
    do key = 2, last + 1
      starts(key) = starts(key) + starts(key - 1)
    end do
    ! Each entry of `starts` is now one past its key's end, and moves back to the start.
    do k = size(unsorted), 1, -1
      key = keys(unsorted(k))
      starts(key) = starts(key) - 1
      positions(starts(key)) = unsorted(k)
    end do
  end subroutine
end module
