//! Numbers as people write and read them.

use crate::json::non_finite_name;

pub(crate) fn size(bytes: u64) -> String {
    indicatif::HumanBytes(bytes).to_string()
}

/// The shortest text that reads back as `value`.
pub(crate) fn exact(value: f64) -> String {
    match non_finite_name(value) {
        Some(name) => name.to_owned(),
        None if value == 0.0 || (1e-4..1e15).contains(&value.abs()) => value.to_string(),
        None => format!("{value:e}"),
    }
}

/// `value` rounded to `digits` significant digits, without trailing zeros.
pub(crate) fn rounded(value: f64, digits: usize) -> String {
    exact(format!("{value:.*e}", digits - 1).parse().unwrap_or(value))
}

/// `value` with a two-digit exponent, so that a column of them lines up.
pub(crate) fn scientific(value: f64, decimals: usize) -> String {
    let text = format!("{value:.decimals$e}");
    match text.split_once('e').and_then(|(digits, power)| Some((digits, power.parse::<i32>().ok()?))) {
        Some((digits, power)) => format!("{digits}e{power:+03}"),
        None => exact(value),
    }
}

/// A count and its noun, which is regular.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_short() {
        assert_eq!(rounded(0.999_999_999_99, 6), "1");
        assert_eq!(rounded(-1.23456e-20, 3), "-1.23e-20");
        assert_eq!(scientific(1234.0, 1), "1.2e+03");
        assert_eq!(scientific(f64::NEG_INFINITY, 1), "-Infinity");
    }
}
