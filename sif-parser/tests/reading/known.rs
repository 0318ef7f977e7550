//! The optimal values that comments claim.

use super::*;

/// The claims of a file with these parameter cards and comments, and the one that applies.
fn claims(parameters: &str, comments: &str) -> (usize, Option<f64>) {
    let known = model(&format!("NAME\n{parameters}VARIABLES\n    X\n{comments}\nENDATA\n")).known_objectives;
    (known.len(), known.iter().find(|known| known.applies).map(|known| known.value))
}

/// A parameter that has the first value, and lists the others.
fn sizes(name: &str, values: &[u32]) -> String {
    let card =
        |(at, value)| format!("{}IE {name:20}{value:<15}$-PARAMETER\n", if at == 0 { ' ' } else { '*' });
    values.iter().enumerate().map(card).collect()
}

#[test]
fn a_claim_applies_where_it_clearly_is_for_this_size() {
    let n = sizes("N", &[10, 4, 50]);
    let two = n.clone() + &sizes("M", &[10, 7]);
    for (parameters, comments, expected) in [
        ("", "*LO SOLTN               1.5D+1", (1, Some(15.0))),
        (&sizes("N", &[10]), "*LO SOLTN 2.0", (1, Some(2.0))),
        (&n, "*LO SOLTN(4) 1.0\n*LO SOLTN(10) 2.0\n*LO SOLTN(50) ???", (2, Some(2.0))),
        (&n, "*LO SOLTN 1.0 $ (n=4)\n*LO SOLTN 2.0 $ (n=10)", (2, Some(2.0))),
        (&two, "*LO SOLTN( 10, 7) 1.0\n*LO SOLTN(10,10) 2.0", (2, Some(2.0))),
        (&two, "*LO SOLTN(10) 2.0", (1, Some(2.0))),
    ] {
        assert_eq!(claims(parameters, comments), expected, "{comments}");
    }
}

#[test]
fn no_claim_applies_on_a_guess() {
    let n = sizes("N", &[10, 4, 50]);
    for (parameters, comments, count) in [
        ("", "*LO SOLTN 1.0\n*LO SOLTN 2.0", 2),
        ("", "*LO SOLTN(Smith) 1.0", 1),
        ("", "*LO SOLTN ???\n* The value of SOLTN 3 is wrong.", 0),
        ("*IE N                   5\n IE N                   9\n", "*LO SOLTN 1.0", 1),
        (&n, "*LO SOLTN 1.0", 1),
        (&n, "*LO SOLTN(4) 1.0\n*LO SOLTN(50) 2.0", 2),
        (&n, "*LO SOLTN(10) 1.0\n*LO SOLTN(10) 2.0", 2),
        (&n, "*LO SOLTN(10) 1.0\n*LO SOLTN(30) 2.0\n*LO SOLTN(150) 3.0", 3),
        (&(n.clone() + &sizes("M", &[20, 8])), "*LO SOLTN(10) 1.0", 1),
    ] {
        assert_eq!(claims(parameters, comments), (count, None), "{comments}");
    }
}
