//! Enumerates the paths of a nondeterministic computation by running it again and again.

/// The choices made on the current path. The computation must be deterministic apart from them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Choices {
    /// (choice, number of alternatives).
    made: Vec<(u128, u128)>,
    cursor: usize,
}

impl Choices {
    /// Picks one of `0..count`.
    pub(crate) fn choose(&mut self, count: u128) -> u128 {
        if self.cursor == self.made.len() {
            self.made.push((0, count));
        }
        self.cursor += 1;
        self.made[self.cursor - 1].0
    }

    /// Moves to the next path. After the last it returns false, and is ready for another computation.
    pub(crate) fn advance(&mut self) -> bool {
        self.cursor = 0;
        while let Some((choice, count)) = self.made.pop() {
            if choice + 1 < count {
                self.made.push((choice + 1, count));
                return true;
            }
        }
        false
    }
}
