! The kinds of CUTEst's arguments, and explicit interfaces for its tools, on sifopt's library.
! Compile with -DREAL_32 for single precision.
#include "cutest_modules.h"
#include "cutest_routines.h"

module CUTEST_KINDS_precision
  use, intrinsic :: iso_c_binding, only: c_int32_t
  use, intrinsic :: iso_fortran_env, only: int32, int64, real32, real64
  implicit none
  private

  integer, parameter, public :: ip_ = int32, ipc_ = c_int32_t, long_ = int64
  integer, parameter, public :: sp_ = real32, dp_ = real64
#ifdef REAL_32
  integer, parameter, public :: rp_ = sp_, real_bytes_ = 4
#else
  integer, parameter, public :: rp_ = dp_, real_bytes_ = 8
#endif
  integer, parameter, public :: rpc_ = rp_, cp_ = rp_
end module

module CUTEST_INTERFACE_precision
  implicit none

  interface
@INTERFACES@
  end interface
end module
