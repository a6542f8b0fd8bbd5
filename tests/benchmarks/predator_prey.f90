! The map of tests/benchmarks/continuation.py, for AUTO. It must be given a fixed point to start at.
subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)
  implicit none
  integer, intent(in) :: ndim, icp(*), ijac
  double precision, intent(in) :: u(ndim), par(*)
  double precision, intent(out) :: f(ndim)
  double precision, intent(inout) :: dfdu(ndim, ndim), dfdp(ndim, *)
  f(1) = par(1)*u(1)*(1 - u(1)) - 3*u(1)*u(2)/(1 + u(1))
  f(2) = par(2)*u(1)*u(2)/(1 + u(1))
end subroutine

subroutine stpnt(ndim, u, par, t)
  implicit none
  integer, intent(in) :: ndim
  double precision, intent(inout) :: u(ndim), par(*)
  double precision, intent(in) :: t
  par(1:2) = [4d0, 3.5d0]
  u = [0.4d0, 1.96d0/3]
end subroutine

subroutine bcnd
end subroutine
subroutine icnd
end subroutine
subroutine fopt
end subroutine
subroutine pvls
end subroutine
