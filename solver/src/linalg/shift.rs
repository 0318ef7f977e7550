//! The search for a shift `σ` that makes `A + σM` positive definite, or gives it the right inertia.

/// A shift is tight once one this many times smaller is known to fail.
const BRACKET: f64 = 4.0;
/// The most by which a shift grows in one trial of [`tight_shift`].
const LARGEST_GROWTH: f64 = 1e8;

/// The shift to try between two others, of which `low` may be zero (Moré and Sorensen, 1983, §3).
pub(crate) fn geometric_middle(low: f64, high: f64) -> f64 {
    (low.sqrt() * high.sqrt()).max(1e-3 * high)
}

/// Tries `first`, and after each failure the shift that `next` makes of it, up to `largest`.
/// Returns the first that `is_definite`; `None` if there is none, or if that test gives up.
pub(crate) fn find_shift(
    (first, largest): (f64, f64),
    mut next: impl FnMut(f64) -> f64,
    mut is_definite: impl FnMut(f64) -> Option<bool>,
) -> Option<f64> {
    let mut shift = first;
    while !is_definite(shift)? {
        shift = Some(next(shift)).filter(|&shift| shift <= largest)?;
    }
    Some(shift)
}

/// As [`find_shift`], with `hint` tried second. If `first` fails, bisection brings the result within
/// [`BRACKET`] of a shift that fails. The last call of `is_definite` is for the result.
pub(crate) fn tight_shift(
    first: f64,
    hint: f64,
    mut is_definite: impl FnMut(f64) -> Option<bool>,
) -> Option<f64> {
    let (mut failing, mut growth) = (first, BRACKET.sqrt());
    let next = |failed: f64| {
        (failing, growth) = (failed, (growth * growth).min(LARGEST_GROWTH));
        (growth * failed).max(hint)
    };
    let mut shift = find_shift((first, f64::MAX), next, &mut is_definite)?;
    let mut is_factorized = true;
    while shift > BRACKET * failing {
        // The hint is likely to be close, so look just below it before bisecting.
        let middle =
            if shift == hint && is_factorized { shift / BRACKET } else { shift.sqrt() * failing.sqrt() };
        is_factorized = is_definite(middle)?;
        *(if is_factorized { &mut shift } else { &mut failing }) = middle;
    }
    (is_factorized || is_definite(shift)?).then_some(shift)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shift_is_bracketed_whatever_the_first_guess_and_the_hint() {
        for (first, hint) in [(1e-30, 0.0), (1e-9, 1e9), (0.5, 3.0), (1e-3, 1e-2)] {
            let mut last = 0.0;
            let shift = tight_shift(first, hint, |shift| {
                last = shift;
                Some(shift > 2.0)
            });
            assert_eq!(shift, Some(last));
            assert!(last > 2.0 && last <= 2.0 * BRACKET, "{first} {hint}: {last}");
        }
        assert_eq!(tight_shift(1.0, 0.0, |_| Some(false)), None);
    }
}
