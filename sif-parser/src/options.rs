//! What a caller may choose about reading a problem.

use std::fmt;
use std::sync::Arc;

use crate::Dialect;

/// How a problem is read.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// Names and values for the file's `$-PARAMETER` cards. The last value given for a name holds.
    pub parameters: Vec<(String, String)>,
    /// The rules to read the file by. If `None`, its extension chooses them, or else its content.
    pub dialect: Option<Dialect>,
    /// The precision of constants in function cards.
    pub literals: Literals,
    /// The most that a file may ask for.
    pub limits: Limits,
    /// Called many times a second during a long load, with an estimate from 0 to 1 of the work done.
    pub progress: Option<Arc<dyn Fn(f64) + Send + Sync>>,
}

impl fmt::Debug for Options {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Options")
            .field("parameters", &self.parameters)
            .field("dialect", &self.dialect)
            .field("literals", &self.literals)
            .field("limits", &self.limits)
            .finish_non_exhaustive()
    }
}

/// The precision of a constant such as `0.1` in a function card.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Literals {
    /// Single, unless it has a `D` exponent, as in Fortran and so in CUTEst.
    #[default]
    Fortran,
    /// Double.
    Double,
}

/// The most that a file may ask for. The defaults admit every listed size of the CUTEst collection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Limits {
    /// Bytes in a file, after decompression.
    pub file_size: u64,
    /// Data cards executed, each pass through a loop counted anew.
    pub cards: u64,
    /// The number of variables, of groups, of elements, and of entries in parameter arrays.
    pub size: u64,
    /// Linear and quadratic coefficients, and uses of elements and of their variables, together.
    pub entries: u64,
    /// The depth of loops, of brackets in an expression, and of Fortran calls.
    pub nesting: u64,
    /// Operations that appended Fortran may execute for one card.
    pub fortran_steps: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            file_size: 1 << 30,
            cards: 1_500_000_000,
            size: 50_000_000,
            entries: 250_000_000,
            nesting: 100,
            fortran_steps: 200_000_000,
        }
    }
}

impl Limits {
    /// Sets the limit that has this name: a field's, with `-` or `_` between its words.
    ///
    /// # Errors
    /// Where no limit has the name, a message that lists those that exist.
    pub fn set(&mut self, name: &str, value: u64) -> Result<(), String> {
        let limit = match name.replace('_', "-").as_str() {
            "file-size" => &mut self.file_size,
            "cards" => &mut self.cards,
            "size" => &mut self.size,
            "entries" => &mut self.entries,
            "nesting" => &mut self.nesting,
            "fortran-steps" => &mut self.fortran_steps,
            _ => {
                return Err(format!(
                    "there is no limit `{name}`; the limits are file-size, cards, size, entries, \
                     nesting and fortran-steps"
                ));
            }
        };
        *limit = value;
        Ok(())
    }
}
