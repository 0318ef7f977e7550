//! Gives each entry of an assembled Hessian its position.
//!
//! Entries are numbered as the batches first ask for them, which makes most stores contiguous.

use crate::machine::Stream;
use crate::{Diagnostic, memory};

const END: u32 = u32::MAX;
/// A row, a column and a value, and as much again while their vectors grow and are copied.
const BYTES_PER_ENTRY: u64 = 32;
/// The memory is checked once for every so many positions.
const BETWEEN_CHECKS: usize = 1 << 19;

/// Fails unless a Hessian with so many entries can be built.
pub(super) fn check_room(entries: u64) -> Result<(), Diagnostic> {
    check_growth(entries, entries)
}

/// The same, for one that has `entries` so far and needs the room of `more`.
fn check_growth(entries: u64, more: u64) -> Result<(), Diagnostic> {
    let what = format_args!("a Hessian with {entries} entries or more");
    let room =
        memory::check(what, more.saturating_mul(BYTES_PER_ENTRY)).and_then(|()| match entries.max(more) {
            ..0xFFFF_FFFF => Ok(()),
            _ => Err(Diagnostic::error("memory", format!("{what} is beyond 32-bit indices"))),
        });
    room.map_err(|refusal| refusal.with_help("products with the Hessian need no such room"))
}

pub(crate) struct Numbering {
    pub(crate) rows: Vec<u32>,
    pub(crate) columns: Vec<u32>,
    /// The first entries are sorted, and each column's start among them is here. Empty if there are none.
    sorted_starts: Vec<usize>,
    /// A chained hash table over the other entries. Its length is a power of two.
    heads: Vec<u32>,
    links: Vec<u32>,
    /// How many more positions the last check of the memory allows for.
    allowance: usize,
    /// Set once the memory has run short. All positions given since are 0.
    pub(crate) refusal: Option<Diagnostic>,
}

impl Numbering {
    /// Begins with the entries of a lower triangle in compressed columns.
    pub(crate) fn new(sorted_starts: Vec<usize>, rows: Vec<u32>) -> Self {
        let lens = sorted_starts.windows(2).map(|column| column[1] - column[0]);
        let columns =
            lens.enumerate().flat_map(|(column, len)| std::iter::repeat_n(column as u32, len)).collect();
        Self {
            rows,
            columns,
            sorted_starts,
            heads: vec![END; 16],
            links: Vec::new(),
            allowance: BETWEEN_CHECKS,
            refusal: None,
        }
    }

    /// The positions of the entries that couple two lists of variables.
    pub(super) fn stream(&mut self, first: &[u32], second: &[u32]) -> Stream {
        if first.len() > self.allowance && self.refusal.is_none() {
            self.allowance = first.len().max(BETWEEN_CHECKS);
            // The sorted entries have been checked, and are mostly allocated by now.
            let more = (self.rows.len() - self.links.len()) / 2 + self.links.len() + self.allowance;
            self.refusal = check_growth(self.rows.len() as u64, more as u64).err();
        }
        if self.refusal.is_some() {
            return Stream::regular(first.len(), false);
        }
        self.allowance -= first.len();
        self.reserve(first.len());
        let positions = first.iter().zip(second).map(|(&a, &b)| self.position(a.max(b), a.min(b)));
        Stream::new(&positions.collect::<Vec<_>>())
    }

    /// Neighbours on a diagonal get neighbouring buckets, so a band is walked in order.
    fn bucket(&self, row: u32, column: u32) -> usize {
        let diagonal = (u64::from(row - column).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as usize;
        (diagonal + column as usize) & (self.heads.len() - 1)
    }

    fn reserve(&mut self, more: usize) {
        let (sorted, wanted) = (self.rows.len() - self.links.len(), self.links.len() + more);
        if wanted > self.heads.len() {
            self.heads = vec![END; (2 * wanted).next_power_of_two()];
            for link in 0..self.links.len() {
                let bucket = self.bucket(self.rows[sorted + link], self.columns[sorted + link]);
                self.links[link] = std::mem::replace(&mut self.heads[bucket], link as u32);
            }
        }
    }

    fn position(&mut self, row: u32, column: u32) -> u32 {
        if let Some(&[start, end]) = self.sorted_starts.get(column as usize..column as usize + 2)
            && let Ok(within) = self.rows[start..end].binary_search(&row)
        {
            return (start + within) as u32;
        }
        let (sorted, bucket) = (self.rows.len() - self.links.len(), self.bucket(row, column));
        let mut link = self.heads[bucket];
        while link != END {
            let position = sorted + link as usize;
            if (self.rows[position], self.columns[position]) == (row, column) {
                return position as u32;
            }
            link = self.links[link as usize];
        }
        let link = self.links.len() as u32;
        self.links.push(std::mem::replace(&mut self.heads[bucket], link));
        self.rows.push(row);
        self.columns.push(column);
        u32::try_from(self.rows.len() - 1).expect("a Hessian has fewer than 2^32 entries")
    }
}
