//! Gives each entry of an assembled Hessian its position.
//!
//! Entries are numbered as the batches first ask for them, which makes most stores contiguous.

use crate::machine::Stream;

const END: u32 = u32::MAX;

pub(crate) struct Numbering {
    pub(crate) rows: Vec<u32>,
    pub(crate) columns: Vec<u32>,
    /// The first entries are sorted, and each column's start among them is here. Empty if there are none.
    sorted_starts: Vec<usize>,
    /// A chained hash table over the other entries. Its length is a power of two.
    heads: Vec<u32>,
    links: Vec<u32>,
}

impl Numbering {
    /// Begins with the entries of a lower triangle in compressed columns.
    pub(crate) fn new(sorted_starts: Vec<usize>, rows: Vec<u32>) -> Self {
        let lens = sorted_starts.windows(2).map(|column| column[1] - column[0]);
        let columns =
            lens.enumerate().flat_map(|(column, len)| std::iter::repeat_n(column as u32, len)).collect();
        Self { rows, columns, sorted_starts, heads: vec![END; 16], links: Vec::new() }
    }

    /// The positions of the entries that couple two lists of variables.
    pub(super) fn stream(&mut self, first: &[u32], second: &[u32]) -> Stream {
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
