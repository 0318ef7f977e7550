//! Settings as people write them.

/// The two sides of `NAME=VALUE`.
pub fn parse_assignment(text: &str) -> Result<(String, String), String> {
    let sides = text.rsplit_once('=').map(|(name, value)| (name.trim().to_owned(), value.trim().to_owned()));
    sides
        .filter(|(name, value)| !name.is_empty() && !value.is_empty())
        .ok_or("expected NAME=VALUE".to_owned())
}

/// A number of bytes, such as `500M`, `1.5 GB` or `4GiB`. The units are powers of 1024.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let upper = text.trim().to_ascii_uppercase();
    let bare = upper.strip_suffix("IB").or_else(|| upper.strip_suffix('B')).unwrap_or(&upper);
    let mut units = ['K', 'M', 'G', 'T'].into_iter().zip(1..);
    let (digits, power) =
        units.find_map(|(unit, power)| Some((bare.strip_suffix(unit)?, power))).unwrap_or((bare, 0));
    match digits.trim().parse::<f64>() {
        Ok(value) if value >= 0.0 => Ok((value * 1024f64.powi(power)) as u64),
        _ => Err(format!("`{text}` is not a size such as 500M or 4G")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_in_any_spelling() {
        for text in ["1.5G", "1.5 gb", "1536MiB", "1610612736"] {
            assert_eq!(parse_size(text), Ok(3 << 29));
        }
        assert!(["", "G", "-1", "NaN", "1,5G"].iter().all(|text| parse_size(text).is_err()));
    }
}
