//! Enumerates the paths through an abstract step, by running it again and again.
//!
//! A fork is either a *choice* of the program, or a *case split* of the abstraction on which concrete state it is in.
//! Every path *may* happen. A path's result *must* happen if some way of choosing leads to it in every case.

/// What a path achieves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Progress {
    Blocked,
    /// The step is enabled.
    Taken,
    /// The step is enabled, and changes the concrete state.
    Changed,
}

#[derive(Clone, Debug)]
struct Fork {
    taken: usize,
    count: usize,
    is_split: bool,
    /// What the alternatives that are finished have achieved.
    result: Progress,
}

/// The forks on the current path. The computation must be deterministic apart from them.
#[derive(Clone, Debug, Default)]
pub(super) struct Branches {
    forks: Vec<Fork>,
    cursor: usize,
}

impl Branches {
    /// Picks one of `0..count`, as the program pleases. Each must be open in every concrete state on this path.
    pub(super) fn choose(&mut self, count: usize) -> usize {
        self.fork(count, false)
    }

    /// Picks one of the cases `0..count`, which together cover the concrete states on this path.
    pub(super) fn split(&mut self, count: usize) -> usize {
        self.fork(count, true)
    }

    /// A case split into true and false.
    pub(super) fn maybe(&mut self) -> bool {
        self.split(2) == 0
    }

    /// Whether every concrete state can follow the current path.
    pub(super) fn is_certain(&self) -> bool {
        self.forks.iter().all(|fork| !fork.is_split)
    }

    /// Ends the current path. After the last one it returns what must be achieved, and is ready to be used again.
    pub(super) fn advance(&mut self, mut result: Progress) -> Option<Progress> {
        self.cursor = 0;
        while let Some(fork) = self.forks.last_mut() {
            fork.result = if fork.is_split { fork.result.min(result) } else { fork.result.max(result) };
            fork.taken += 1;
            if fork.taken < fork.count {
                return None;
            }
            result = fork.result;
            self.forks.pop();
        }
        Some(result)
    }

    fn fork(&mut self, count: usize, is_split: bool) -> usize {
        debug_assert!(count > 0);
        if count == 1 {
            return 0;
        }
        if self.cursor == self.forks.len() {
            let result = if is_split { Progress::Changed } else { Progress::Blocked };
            self.forks.push(Fork { taken: 0, count, is_split, result });
        }
        self.cursor += 1;
        self.forks[self.cursor - 1].taken
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn must(path: impl Fn(&mut Branches) -> bool) -> Progress {
        let mut branches = Branches::default();
        loop {
            let result = if path(&mut branches) { Progress::Taken } else { Progress::Blocked };
            if let Some(total) = branches.advance(result) {
                return total;
            }
        }
    }

    #[test]
    fn a_choice_can_answer_only_the_case_splits_before_it() {
        assert_eq!(must(|branches| branches.split(2) == branches.choose(2)), Progress::Taken);
        assert_eq!(must(|branches| branches.choose(2) == branches.split(2)), Progress::Blocked);
    }
}
