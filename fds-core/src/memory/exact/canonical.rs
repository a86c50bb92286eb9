//! Brings a memory into a small, canonical form after each step.
//!
//! All of it leaves the future behaviours as they are, except the cut of history, which only removes some: it drops
//! messages, and adds no mark to any clock. The inner loops avoid iterators, which are slow in unoptimised builds.

use super::liveness::{self, Summary};
use super::state::{Exact, KNOWN, NOTHING, UNREAD};
use crate::memory::{AtomicId, Observation, ThreadId};

impl Exact {
    pub(super) fn make_canonical(&mut self, summaries: &[&Summary], appended: &mut Vec<AtomicId>) {
        self.end_idle_watch();
        self.acquire_early(summaries);
        self.forget(summaries);

        let (count, observed) = (appended.len(), self.observations.len());
        appended.retain(|&x| !self.merge_repeat(x));
        let mut x = 0;
        while x < self.layout.atomics {
            if self.oldest(x) as usize > self.atomics[x].history {
                self.keep_until(x, self.atomics[x].history as u8);
                self.observations.push(Observation::HistoryCut(x));
            }
            x += 1;
        }
        if appended.len() < count || self.observations.len() > observed {
            self.forget(summaries);
        }
    }

    /// Gives each thread now what it is sure to acquire before it could tell.
    fn acquire_early(&mut self, summaries: &[&Summary]) {
        for (thread, summary) in summaries.iter().enumerate() {
            for (x, columns) in &summary.sure_to_acquire {
                let message = self.row_of(*x, self.reach(ThreadId(thread), summary, *x));
                columns.iter().for_each(|&column| self.join_columns(thread, column..column + 1, message, column));
            }
        }
    }

    fn forget(&mut self, summaries: &[&Summary]) {
        self.drop_unreachable(summaries);
        self.forget_in_threads(summaries);
        self.forget_marks(summaries);
        let mut x = 0;
        while x < self.layout.atomics {
            let mut age = self.oldest(x) + 1;
            while age > 0 {
                age -= 1;
                self.forget_in_message(summaries, x, age);
            }
            x += 1;
        }
    }

    /// Drops the messages that nobody can read or write after, and writes each oldest age as `NOTHING`. It leaves in
    /// `reaches`, by atomic and then by thread, the oldest message that the thread can still use.
    fn drop_unreachable(&mut self, summaries: &[&Summary]) {
        self.reaches.clear();
        self.reaches.resize(self.layout.atomics * summaries.len(), 0);
        let mut x = 0;
        while x < self.layout.atomics {
            let (has_history, mut oldest, mut thread) = (self.oldest(x) > 0, 0, 0);
            while has_history && thread < summaries.len() {
                let own = self.reach(ThreadId(thread), summaries[thread], x);
                self.reaches[x * summaries.len() + thread] = own;
                oldest = if own > oldest { own } else { oldest };
                thread += 1;
            }
            self.keep_until(x, oldest);
            self.map_ages(x, |age| if age >= oldest { NOTHING } else { age });
            x += 1;
        }
    }

    fn forget_in_threads(&mut self, summaries: &[&Summary]) {
        let (layout, width, rows) = (self.layout, self.width, self.rows.as_mut_slice());
        for (thread, summary) in summaries.iter().enumerate() {
            let (current, dead, mut column) = (thread * width, &*summary.dead, 0);
            let acquirable = layout.acquirable(ThreadId(thread)) * width;
            while column < dead.len() {
                rows[current + column] |= dead[column];
                if layout.fences {
                    let is_useless = dead[column] != 0 || summary.actions & liveness::FENCES == 0;
                    if is_useless || rows[acquirable + column] >= rows[current + column] {
                        rows[acquirable + column] = NOTHING;
                    }
                }
                column += 1;
            }
            if layout.fences && summary.actions & liveness::WRITES_RELAXED == 0 {
                rows[layout.released(ThreadId(thread)) * width..][..width].fill(NOTHING);
            }
        }
    }

    /// Once all who could race with an access know of it, nobody need hand it on.
    fn forget_marks(&mut self, summaries: &[&Summary]) {
        let (width, rows, mut mark) = (self.width, self.rows.as_mut_slice(), 0);
        while mark < self.layout.marks {
            let uses = |row: usize| row < summaries.len() && summaries[row].columns[mark] & liveness::USES != 0;
            let mut row = 0;
            while row < summaries.len() && (rows[row * width + mark] == KNOWN || !uses(row)) {
                row += 1;
            }
            let is_common = row == summaries.len();
            row = 0;
            while is_common && row * width < rows.len() {
                if !uses(row) {
                    rows[row * width + mark] = NOTHING;
                }
                row += 1;
            }
            mark += 1;
        }
    }

    /// Forgets a value that nobody can read, and whatever of a clock is known to all who can acquire it.
    fn forget_in_message(&mut self, summaries: &[&Summary], x: AtomicId, age: u8) {
        let (layout, width, start) = (self.layout, self.width, self.row_of(x, age) * self.width);
        let is_followed = !self.has_room_after(x, age);
        let (clocks, row) = self.rows.split_at_mut(start);
        let reaches = &self.reaches[x * summaries.len()..];
        let may = |thread: usize, ever: u8, first: u8| {
            let reach = reaches[thread];
            age <= reach && summaries[thread].accesses[x] & if age < reach { ever } else { first } != 0
        };
        // Whoever reads a message has seen it.
        row[layout.marks + x] = NOTHING;
        let mut column = layout.clock_width();
        while column > 0 {
            column -= 1;
            let mut left = if row[column] == NOTHING { 0 } else { summaries.len() };
            while left > 0 {
                let known = clocks[(left - 1) * width + column] & !summaries[left - 1].dead[column];
                if known > row[column] && may(left - 1, liveness::ACQUIRES, liveness::ACQUIRES_FIRST) {
                    break;
                }
                left -= 1;
            }
            if left == 0 {
                row[column] = NOTHING;
            }
        }
        if layout.seq_cst && is_followed {
            row[layout.read()].fill(NOTHING);
        }
        if age > 0 && !(0..summaries.len()).any(|thread| may(thread, liveness::READS, liveness::READS_FIRST)) {
            self.log_mut(x)[age as usize].value = UNREAD;
        }
    }

    /// The age of the oldest message of an atomic that a thread can still read or write after.
    fn reach(&self, thread: ThreadId, summary: &Summary, x: AtomicId) -> u8 {
        let (accesses, mut age) = (summary.accesses[x], 0);
        if accesses & (liveness::LOADS | liveness::PLACES) != 0 {
            age = self.horizon(thread, x, accesses & liveness::WEAKLY == 0);
            while accesses & liveness::LOADS == 0 && !self.has_room_after(x, age) {
                age -= 1;
            }
        }
        if accesses & liveness::WAITS != 0 { age.max(self.wait_horizon(thread, x)) } else { age }
    }

    /// Drops the messages of an atomic that are older than this.
    fn keep_until(&mut self, x: AtomicId, oldest: u8) {
        if self.oldest(x) > oldest {
            self.remove(x, oldest + 1..self.oldest(x) + 1);
            self.log_mut(x)[usize::from(oldest)].is_attached = false;
        }
    }

    /// Merges the newest message into the one that it read, if nobody could tell them apart. So a thread that spins on
    /// `swap` does not fill the history.
    fn merge_repeat(&mut self, x: AtomicId) -> bool {
        let [new, old, ..] = *self.log(x) else { return false };
        let layout = self.layout;
        let compared = if layout.seq_cst { layout.written().end } else { layout.clock_width() };
        let row = |age| &self.row(self.row_of(x, age))[..compared];
        if !new.is_attached || new.value != old.value || row(0) != row(1) {
            return false;
        }
        self.remove(x, 1..2);
        self.log_mut(x)[0].is_attached = old.is_attached;
        self.map_ages(x, |age| if age == NOTHING { age } else { age.saturating_sub(1) });
        true
    }
}
