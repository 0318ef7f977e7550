//! The element radii of Conn, Gould, Sartenaer and Toint (1996), §2.3, step 4.

use super::{ElementRule, GOOD, POOR, RadiusRule};
use crate::Success;
use crate::trust_region::trial::Trial;

// The paper's typical values.
const GAMMA_1: f64 = 0.1;
const GAMMA_2: f64 = 0.5;
const GAMMA_3: f64 = 2.0;
const ETA_1: f64 = RadiusRule::SBMIN.accept;
const MU_1: f64 = 0.05;
const MU_2: f64 = 0.1;

pub(crate) struct MeaningfulElements(pub(crate) Success);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fit {
    Good,
    Fair,
    Poor,
}

/// (2.48), where `share` is `δm / p`.
fn is_negligible(predicted: f64, share: f64) -> bool {
    predicted.abs() <= MU_1 * share
}

fn fit(actual: f64, predicted: f64, share: f64) -> Fit {
    if is_negligible(predicted, share) {
        // (2.56)
        if actual.abs() <= MU_2 * share { Fit::Good } else { Fit::Poor }
    } else if actual >= predicted - (1.0 - GOOD) * share {
        // (2.50)
        Fit::Good
    } else if actual >= predicted - (1.0 - POOR) * share {
        // (2.53)
        Fit::Fair
    } else {
        Fit::Poor
    }
}

impl ElementRule for MeaningfulElements {
    fn accepts(&self, trial: &Trial) -> bool {
        match self.0 {
            // (2.43)
            Success::Overall => trial.ratio >= ETA_1,
            // (5.4)
            Success::Meaningful => {
                let share = trial.predicted / trial.element_predicted.len() as f64;
                let meaningful =
                    trial.element_predicted.iter().filter(|&&decrease| !is_negligible(decrease, share));
                trial.ratio > 0.0 && trial.ratio * trial.predicted >= ETA_1 * meaningful.sum::<f64>()
            }
        }
    }

    fn resize(&mut self, trial: &Trial, _: Option<&[f64]>, radii: &mut [f64], _: f64) {
        let (is_successful, cut) = (self.accepts(trial), trial.cut(GAMMA_1));
        let lengths = &trial.element_lengths;
        let share = trial.predicted / radii.len() as f64;
        let decreases = trial.element_actual.iter().zip(&trial.element_predicted);
        for ((radius, &length), (&actual, &predicted)) in radii.iter_mut().zip(lengths).zip(decreases) {
            *radius = match (fit(actual, predicted, share), is_successful) {
                // (2.51) and (2.57)
                (Fit::Good, true) => (GAMMA_3 * length).clamp(*radius, GAMMA_3 * *radius),
                // (2.52), (2.54) and (2.58)
                (Fit::Good | Fit::Fair, _) => *radius,
                // (2.55) and (2.59)
                (Fit::Poor, true) => GAMMA_2 * *radius,
                // The same, repeated at once for as long as the rejected step would come again.
                (Fit::Poor, false) => {
                    let radius = radius.min(trial.proposal.length);
                    (cut * length).clamp(GAMMA_1 * radius, GAMMA_2 * radius)
                }
            };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Lemma 2.2.
    #[test]
    fn a_step_without_a_poor_element_is_successful() {
        let mut random = fastrand::Rng::with_seed(2);
        let mut checked = 0;
        for _ in 0..20_000 {
            let predicted: Vec<f64> =
                (0..random.usize(1..6)).map(|_| (2.0 * random.f64() - 0.8).powi(5)).collect();
            let total: f64 = predicted.iter().sum();
            let share = total / predicted.len() as f64;
            let miss =
                |decrease: f64| if is_negligible(decrease, share) { 0.15 * share } else { 0.8 * share };
            let actual: Vec<f64> = predicted.iter().map(|&m| m - miss(m) * random.f64().powf(0.2)).collect();
            if total > 0.0 && actual.iter().zip(&predicted).all(|(&f, &m)| fit(f, m, share) != Fit::Poor) {
                assert!(actual.iter().sum::<f64>() >= ETA_1 * total);
                checked += 1;
            }
        }
        assert!(checked > 1000);
    }

    #[test]
    fn a_negligible_element_is_judged_by_its_change_alone() {
        assert_eq!(fit(-0.09, 0.04, 1.0), Fit::Good);
        assert_eq!(fit(0.2, 0.04, 1.0), Fit::Poor);
        assert_eq!(fit(0.2, 0.06, 1.0), Fit::Good);
        assert_eq!(fit(-0.4, 0.06, 1.0), Fit::Fair);
        assert_eq!(fit(-0.7, 0.06, 1.0), Fit::Poor);
    }
}
