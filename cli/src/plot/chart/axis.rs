//! An axis: its range, its ticks and their labels.

use crate::units::rounded;

/// The share of a logarithmic axis that is left free beyond the data.
const PADDING: f64 = 0.05;
/// An axis of up to so many powers of ten has ticks at 2 and 5 as well.
const FEW_DECADES: f64 = 2.2;
const MOST_TICKS: f64 = 7.0;

pub(super) struct Axis {
    is_logarithmic: bool,
    low: f64,
    high: f64,
    pub(super) ticks: Vec<(f64, String)>,
}

impl Axis {
    /// From 0 to 100%.
    pub(super) fn share() -> Self {
        let ticks = (0..=5).map(|fifths| (f64::from(fifths) / 5.0, format!("{}%", 20 * fifths)));
        Self { is_logarithmic: false, low: 0.0, high: 1.03, ticks: ticks.collect() }
    }

    /// An axis that holds `values`. Unless `is_padded_below`, it starts at the least of them.
    pub(super) fn logarithmic(values: impl Iterator<Item = f64> + Clone, is_padded_below: bool) -> Self {
        let least = values.clone().map(logarithm).reduce(f64::min).unwrap_or(0.0);
        // A factor of 5 holds at least two ticks.
        let most = values.map(logarithm).fold(least + 5f64.log10(), f64::max);
        let padding = PADDING * (most - least);
        let (low, high) = (if is_padded_below { least - padding } else { least }, most + padding);

        let digits: &[i32] = if high - low <= FEW_DECADES { &[1, 2, 5] } else { &[1] };
        let stride = ((high - low) / MOST_TICKS).ceil() as i32;
        let powers = (low.floor() as i32..=high as i32).filter(|power| power % stride == 0);
        let value = |(digit, power): (i32, i32)| f64::from(digit) * 10f64.powi(power);
        let ticks: Vec<_> = powers
            .flat_map(|power| digits.iter().map(move |&digit| (digit, power)))
            .filter(|&tick| (low - 1e-9..=high).contains(&logarithm(value(tick))))
            .collect();
        let is_plain = ticks.iter().all(|(_, power)| (-3..=3).contains(power));
        let label = |tick: (i32, i32)| match tick {
            _ if is_plain => rounded(value(tick), 1),
            (1, power) => format!("10{}", superscript(power)),
            (digit, power) => format!("{digit}·10{}", superscript(power)),
        };
        let ticks = ticks.into_iter().map(|tick| (value(tick), label(tick))).collect();
        Self { is_logarithmic: true, low, high, ticks }
    }

    /// How far along the axis `value` lies, from 0 to 1.
    pub(super) fn fraction(&self, value: f64) -> f32 {
        let place = if self.is_logarithmic { logarithm(value) } else { value };
        ((place - self.low) / (self.high - self.low)) as f32
    }
}

/// Finite even for zero, and for a ratio that has overflowed.
fn logarithm(value: f64) -> f64 {
    value.log10().clamp(-250.0, 250.0)
}

fn superscript(power: i32) -> String {
    const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raised = |character: char| character.to_digit(10).map_or('⁻', |digit| DIGITS[digit as usize]);
    power.to_string().chars().map(raised).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_few() {
        let labels = |values: [f64; 2]| {
            let ticks = Axis::logarithmic(values.into_iter(), false).ticks;
            ticks.into_iter().map(|(_, label)| label).collect::<Vec<_>>().join(" ")
        };
        assert_eq!(labels([1.0, 1.0]), "1 2 5");
        assert_eq!(labels([0.02, 900.0]), "0.1 1 10 100 1000");
        assert_eq!(labels([1e-4, 1e6]), "10⁻⁴ 10⁻² 10⁰ 10² 10⁴ 10⁶");
        assert_eq!(labels([1e4, 6e4]), "10⁴ 2·10⁴ 5·10⁴");
    }
}
