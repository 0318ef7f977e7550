//! Every tool that acts on a problem once it is set up, with its symbols.

use std::ffi::{c_int, c_void};

use crate::arguments::{Abi, Argument, Convention, Function, Precision};
use crate::context::Context;
use crate::failure::{Result, status_of};
use crate::handles;
use crate::process::{Process, store};
use crate::reals::round_results;
use crate::single::constraint;

/// One of CUTEst's symbols for a tool. Without `thread` it acts on the first context.
macro_rules! symbol {
    ($symbol:expr, $name:ident, $convention:ident, $precision:ident, ($($argument:ident),*) $($thread:ident)?) => {
        const _: () = {
            const ABI: Abi = Abi { convention: Convention::$convention, precision: Precision::$precision };

            #[unsafe(export_name = $symbol)]
            unsafe extern "C" fn symbol(status: *mut c_int, $($argument: *mut c_void,)* $($thread: *mut c_void)?) {
                // SAFETY: the caller keeps the contract in the header.
                unsafe {
                    let code = status_of(stringify!($name), || Process::of(ABI.precision).is_loud(), || {
                        let number = [$(c_int::new($thread, ABI)?,)? 1][0];
                        $name(Process::of(ABI.precision).context(number)?, ABI, $($argument),*)
                    });
                    if ABI.precision == Precision::Single {
                        round_results();
                    }
                    store(status, code);
                }
            }
        };
    };
}

/// A tool's symbols in one precision, which end in `suffix`.
macro_rules! symbols {
    ($name:ident, $precision:ident, $suffix:literal, $arguments:tt) => {
        symbol!(concat!("cutest_", stringify!($name), $suffix), $name, Fortran, $precision, $arguments);
        symbol!(concat!("cutest_", stringify!($name), "_threaded", $suffix), $name, Fortran, $precision, $arguments thread);
        symbol!(concat!("cutest_cint_", stringify!($name), $suffix), $name, Interface, $precision, $arguments);
        symbol!(concat!("cutest_", stringify!($name), "_c", $suffix), $name, C, $precision, $arguments);
    };
}

/// Each line gives a tool's arguments after `status`, and what it does with context `s`.
macro_rules! tools {
    ($s:ident; $($name:ident($($argument:ident),*) => $body:expr;)*) => {
        pub(crate) const TOOLS: &[&str] = &[$(stringify!($name)),*];

        $(
            /// # Safety
            /// The arguments keep the contract in the header.
            #[inline(always)]
            #[allow(clippy::too_many_arguments, reason = "the argument lists are CUTEst's")]
            unsafe fn $name(context: &mut Context, abi: Abi, $($argument: *mut c_void),*) -> Result {
                // SAFETY: the promise is the same.
                let ($($argument,)*) = unsafe { ($(Argument::new($argument, abi)?,)*) };
                context.run(stringify!($name), |$s| $body)
            }

            symbols!($name, Double, "_", ($($argument),*));
            symbols!($name, Single, "_s_", ($($argument),*));

            const _: () = {
                #[unsafe(export_name = concat!("sifopt_", stringify!($name)))]
                unsafe extern "C" fn on_handle(handle: *mut Context, $($argument: *mut c_void),*) -> c_int {
                    // SAFETY: the caller keeps the contract in the header.
                    status_of(stringify!($name), handles::is_loud, || unsafe {
                        $name(handles::context(handle)?, handles::ABI, $($argument),*)
                    })
                }
            };
        )*
    };
}

tools! { s;
    probname(pname) => s.probname(pname);
    varnames(n, names) => s.varnames(n, names);
    connames(m, names) => s.connames(m, names);
    unames(n, pname, names) => s.probname(pname).and(s.varnames(n, names));
    cnames(n, m, pname, vnames, names) => s.probname(pname).and(s.varnames(n, vnames)).and(s.connames(m, names));
    uvartype(n, types) => s.cvartype(n, types);
    cvartype(n, types) => s.cvartype(n, types);
    cstats(objective, constraints, equations, linear) => s.cstats([objective, constraints, equations, linear]);
    ureport(calls, times) => s.report(4, calls, times);
    creport(calls, times) => s.report(7, calls, times);

    udimsh(nnzh) => s.cdimsh(nnzh);
    cdimsh(nnzh) => s.cdimsh(nnzh);
    udimse(ne, values, rows) => s.cdimse(ne, values, rows);
    cdimse(ne, values, rows) => s.cdimse(ne, values, rows);
    cdimsg(nnzg) => s.cdimsg(nnzg);
    cdimsj(nnzj) => s.cdimsj(nnzj);
    cdimscj(nnzj) => s.cdimscj(nnzj);
    cdimchp(nnzchp) => s.cdimscj(nnzchp);
    cdimohp(nnzohp) => s.cdimohp(nnzohp);

    ufn(n, x, f) => s.ufn(n, x, f);
    cfn(n, m, x, f, c) => s.cfn(n, m, x, f, c);
    ccf(n, m, x, c) => s.ccf(n, m, x, c);
    cconst(m, constants) => s.cconst(m, constants);

    ugr(n, x, g) => s.ugr(n, x, g);
    uofg(n, x, f, g, grad) => s.cofg(n, x, f, g, grad);
    cofg(n, x, f, g, grad) => s.cofg(n, x, f, g, grad);
    clfg(n, m, x, y, f, g, grad) => s.clfg(n, m, x, y, f, g, grad);
    ccfg(n, m, x, c, jtrans, lj1, lj2, j, grad) => s.ccfg(n, m, x, c, jtrans, lj1, lj2, j, grad);
    ccfsg(n, m, x, c, nnzj, lj, j, jvar, jfun, grad) => s.ccfsg(n, m, x, c, nnzj, lj, j, jvar, jfun, grad);
    cgr(n, m, x, y, grlagf, g, jtrans, lj1, lj2, j) => s.cgr(n, m, x, y, grlagf, g, jtrans, lj1, lj2, j);
    csgr(n, m, x, y, grlagf, nnzj, lj, j, jvar, jfun) => s.csgr(n, m, x, y, grlagf, nnzj, lj, j, jvar, jfun);
    csgrp(n, nnzj, lj, jvar, jfun) => s.csgrp(n, nnzj, lj, jvar, jfun);
    csj(n, x, nnzj, lj, j, jvar, jfun) => s.csj(n, x, nnzj, lj, j, jvar, jfun);
    csjp(nnzj, lj, jvar, jfun) => s.csjp(nnzj, lj, jvar, jfun);

    cifn(n, i, x, f) => s.cifn(n, i, x, f);
    cigr(n, i, x, g) => s.cigr(n, i, x, g);
    cisgr(n, i, x, nnzg, lg, g, gvar) => s.cisgr(n, i, x, nnzg, lg, g, gvar);
    cisgrp(n, i, nnzg, lg, gvar) => s.cisgrp(n, i, nnzg, lg, gvar);
    ccifg(n, i, x, c, g, grad) => s.ccifg(n, i, x, c, g, grad);
    ccifsg(n, i, x, c, nnzg, lg, g, gvar, grad) =>
        s.value_and_sparse_gradient(n, constraint(i), x, c, nnzg, lg, g, gvar, grad);
    cofsg(n, x, f, nnzg, lg, g, gvar, grad) =>
        s.value_and_sparse_gradient(n, Function(0), x, f, nnzg, lg, g, gvar, grad);
    cidh(n, x, i, lh1, h) => s.cidh(n, x, i, lh1, h);
    cish(n, x, i, nnzh, lh, h, hrow, hcol) => s.cish(n, x, i, nnzh, lh, h, [hrow, hcol]);
    cishp(n, i, nnzh, lh, hrow, hcol) => s.cishp(n, i, nnzh, lh, [hrow, hcol]);

    udh(n, x, lh1, h) => s.udh(n, x, lh1, h);
    cdh(n, m, x, y, lh1, h) => s.cdhj(n, m, x, 1.0, y, lh1, h);
    cdhc(n, m, x, y, lh1, h) => s.cdhj(n, m, x, 0.0, y, lh1, h);
    cdhj(n, m, x, y0, y, lh1, h) => s.cdhj(n, m, x, y0, y, lh1, h);
    ubandh(n, x, semibandwidth, band, lbandh, widest) => s.ubandh(n, x, semibandwidth, band, lbandh, widest);
    ush(n, x, nnzh, lh, h, hrow, hcol) => s.ush(n, x, nnzh, lh, h, hrow, hcol);
    csh(n, m, x, y, nnzh, lh, h, hrow, hcol) => s.cshj(n, m, x, 1.0, y, nnzh, lh, h, hrow, hcol);
    cshc(n, m, x, y, nnzh, lh, h, hrow, hcol) => s.cshj(n, m, x, 0.0, y, nnzh, lh, h, hrow, hcol);
    cshj(n, m, x, y0, y, nnzh, lh, h, hrow, hcol) => s.cshj(n, m, x, y0, y, nnzh, lh, h, hrow, hcol);
    ushp(n, nnzh, lh, hrow, hcol) => s.cshp(n, nnzh, lh, hrow, hcol);
    cshp(n, nnzh, lh, hrow, hcol) => s.cshp(n, nnzh, lh, hrow, hcol);
    ueh(n, x, ne, lptr, rptr, vptr, lrow, row, lval, val, byrows) =>
        s.ueh(n, x, (ne, (lptr, rptr, vptr), (lrow, row), (lval, val), byrows));
    ceh(n, m, x, y, ne, lptr, rptr, vptr, lrow, row, lval, val, byrows) =>
        s.ceh(n, m, x, y, (ne, (lptr, rptr, vptr), (lrow, row), (lval, val), byrows));

    ugrdh(n, x, g, lh1, h) => s.ugr(n, x, g).and(s.udh(n, x, lh1, h));
    ugrsh(n, x, g, nnzh, lh, h, hrow, hcol) => s.ugr(n, x, g).and(s.ush(n, x, nnzh, lh, h, hrow, hcol));
    ugreh(n, x, g, ne, lptr, rptr, vptr, lrow, row, lval, val, byrows) =>
        s.ugr(n, x, g).and(s.ueh(n, x, (ne, (lptr, rptr, vptr), (lrow, row), (lval, val), byrows)));
    cgrdh(n, m, x, y, grlagf, g, jtrans, lj1, lj2, j, lh1, h) =>
        s.cgr(n, m, x, y, grlagf, g, jtrans, lj1, lj2, j).and(s.cdhj(n, m, x, 1.0, y, lh1, h));
    csgrsh(n, m, x, y, grlagf, nnzj, lj, j, jvar, jfun, nnzh, lh, h, hrow, hcol) =>
        s.csgr(n, m, x, y, grlagf, nnzj, lj, j, jvar, jfun)
            .and(s.cshj(n, m, x, 1.0, y, nnzh, lh, h, hrow, hcol));
    csgrshp(n, nnzj, lj, jvar, jfun, nnzh, lh, hrow, hcol) =>
        s.csgrp(n, nnzj, lj, jvar, jfun).and(s.cshp(n, nnzh, lh, hrow, hcol));
    csgreh(n, m, x, y, grlagf, nnzj, lj, j, jvar, jfun, ne, lptr, rptr, vptr, lrow, row, lval, val, byrows) =>
        s.csgr(n, m, x, y, grlagf, nnzj, lj, j, jvar, jfun)
            .and(s.ceh(n, m, x, y, (ne, (lptr, rptr, vptr), (lrow, row), (lval, val), byrows)));

    uhprod(n, goth, x, v, r) => s.uhprod(n, goth, x, v, r);
    chprod(n, m, goth, x, y, v, r) => s.chjprod(n, m, goth, x, 1.0, y, v, r);
    chcprod(n, m, goth, x, y, v, r) => s.chjprod(n, m, goth, x, 0.0, y, v, r);
    chjprod(n, m, goth, x, y0, y, v, r) => s.chjprod(n, m, goth, x, y0, y, v, r);
    ushprod(n, goth, x, nnzv, vind, v, nnzr, rind, r) => s.ushprod(n, goth, x, (nnzv, vind, v), (nnzr, rind, r));
    cshprod(n, m, goth, x, y, nnzv, vind, v, nnzr, rind, r) =>
        s.cshjprod(n, m, goth, x, 1.0, y, (nnzv, vind, v), (nnzr, rind, r));
    cshcprod(n, m, goth, x, y, nnzv, vind, v, nnzr, rind, r) =>
        s.cshjprod(n, m, goth, x, 0.0, y, (nnzv, vind, v), (nnzr, rind, r));
    cohprods(n, goth, x, v, nnzr, lr, r, rind) => s.cohprods(n, goth, x, v, nnzr, lr, r, rind);
    cohprodsp(nnzr, lr, rind) => s.cohprodsp(nnzr, lr, rind);
    cchprods(n, m, goth, x, v, lr, r, rind, rptr) => s.cchprods(n, m, goth, x, v, lr, r, rind, rptr);
    cchprodsp(m, lr, rind, rptr) => s.cchprodsp(m, lr, rind, rptr);
    cjprod(n, m, gotj, jtrans, x, v, lv, r, lr) => s.cjprod([n, m], [gotj, jtrans], x, v, r, [lv, lr]);
    csjprod(n, m, gotj, jtrans, x, nnzv, vind, v, lv, nnzr, rind, r, lr) =>
        s.csjprod([n, m], [gotj, jtrans], x, (nnzv, vind, v), (nnzr, rind, r), [lv, lr]);
}

// CUTEst exports its threaded `cchprods` under this name.
symbol!("cutest_cchprods_threaded_w_", cchprods, Fortran, Double, (n, m, goth, x, v, lr, r, rind, rptr) thread);
