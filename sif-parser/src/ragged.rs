//! Lists of lists in two flat arrays.

/// A sequence of lists. A million short lists cost two allocations.
#[derive(Clone, Debug, PartialEq)]
pub struct Ragged<T> {
    /// List `i` is `items[starts[i]..starts[i + 1]]`. Begins with 0, never decreases, and ends
    /// with `items.len()`.
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T> Default for Ragged<T> {
    fn default() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }
}

impl<T> Ragged<T> {
    /// `None` unless `starts` cuts `items` into consecutive lists.
    pub fn from_parts(starts: Vec<u32>, items: Vec<T>) -> Option<Self> {
        let spans_items =
            starts.first() == Some(&0) && starts.last().map(|&end| end as usize) == Some(items.len());
        // With no early exit, this runs in vector instructions.
        let ascends = starts.windows(2).fold(true, |all, ends| all & (ends[0] <= ends[1]));
        (spans_items && ascends).then_some(Self { starts, items })
    }

    pub fn push(&mut self, list: impl IntoIterator<Item = T>) {
        self.items.extend(list);
        self.starts
            .push(u32::try_from(self.items.len()).expect("the size limits keep counts within 32 bits"));
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Where list `index` lies in [`items`](Self::items).
    #[inline]
    pub fn range(&self, index: usize) -> std::ops::Range<usize> {
        self.starts[index] as usize..self.starts[index + 1] as usize
    }

    pub fn starts(&self) -> &[u32] {
        &self.starts
    }

    pub fn items(&self) -> &[T] {
        &self.items
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[T]> {
        (0..self.len()).map(|index| &self[index])
    }
}

impl<T> std::ops::Index<usize> for Ragged<T> {
    type Output = [T];

    #[inline]
    fn index(&self, index: usize) -> &[T] {
        &self.items[self.range(index)]
    }
}
