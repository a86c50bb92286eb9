//! Renames the threads and atomics of a memory, and lists what tells them apart.

use super::state::{Exact, NOTHING, UNREAD};
use crate::memory::{Part, Renaming};

impl Exact {
    /// Becomes a renamed copy of another memory, which must not be watching a load.
    pub(super) fn permute(&mut self, other: &Self, renaming: &Renaming<'_>) {
        let (layout, width) = (self.layout, self.width);
        self.starts.fill(0);
        (0..layout.atomics).for_each(|x| self.starts[renaming.atomics[x] + 1] = other.log(x).len());
        (0..layout.atomics).for_each(|x| self.starts[x + 1] += self.starts[x]);
        self.messages.clone_from(&other.messages);
        self.rows.clone_from(&other.rows);

        let mut columns = renaming.marks.to_vec();
        let mut blocks: Vec<_> = (0..layout.blocks()).collect();
        for (x, atomic) in self.atomics.iter().enumerate() {
            if let Some((old, new)) = atomic.mixed.zip(self.atomics[renaming.atomics[x]].mixed) {
                blocks[layout.common_blocks() + old] = layout.common_blocks() + new;
            }
        }
        for block in blocks {
            columns.extend(renaming.atomics.iter().map(|x| layout.block(block).start + x));
        }
        let move_row = |this: &mut Self, to: usize, from: usize| {
            let (to, from, mut column) = (&mut this.rows[to * width..], other.row(from), 0);
            while column < columns.len() {
                to[columns[column]] = from[column];
                column += 1;
            }
        };
        for row in 0..layout.fixed_rows() {
            let thread = row % layout.threads;
            move_row(self, if row < layout.thread_rows() { row - thread + renaming.threads[thread] } else { row }, row);
        }
        for (x, &to) in renaming.atomics.iter().enumerate() {
            for (age, mut message) in (0..).zip(other.log(x).iter().copied()) {
                if age > 0 && message.value != UNREAD {
                    message.value = (renaming.value)(x, message.value);
                }
                self.log_mut(to)[usize::from(age)] = message;
                move_row(self, self.row_of(to, age), other.row_of(x, age));
            }
        }
    }

    pub(super) fn relations(&self, visit: &mut dyn FnMut(Part, Part, u64)) {
        let layout = self.layout;
        let mut of_row = |owner: Part, kind: usize, row: usize| {
            for (column, &age) in self.row(row).iter().enumerate().filter(|&(_, &age)| age != NOTHING) {
                let (about, block) = match column.checked_sub(layout.marks) {
                    None => (Part::Mark(column), 0),
                    Some(at) => (Part::Atomic(at % layout.atomics), (at / layout.atomics).min(layout.common_blocks())),
                };
                visit(owner, about, (kind << 16 | block << 8 | usize::from(age)) as u64);
            }
        };
        for row in 0..layout.thread_rows() {
            of_row(Part::Thread(row % layout.threads), row / layout.threads, row);
        }
        layout.woken().into_iter().for_each(|row| of_row(Part::Fixed, 0, row));
        for x in 0..layout.atomics {
            (0..=self.oldest(x)).for_each(|age| of_row(Part::Atomic(x), age.into(), self.row_of(x, age)));
        }
        for x in 0..layout.atomics {
            for (age, message) in (1..).zip(&self.log(x)[1..]) {
                let about = if message.value == UNREAD { Part::Fixed } else { Part::Value(x, message.value) };
                visit(Part::Atomic(x), about, age << 1 | u64::from(self.has_room_after(x, age as u8)));
            }
        }
    }
}
