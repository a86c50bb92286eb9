//! Numbers the pairs of a label and a renaming, which are the labels of a quotient that is asked about fair runs.

use std::sync::{PoisonError, RwLock, RwLockReadGuard};

use super::group::{Name, Renaming};
use crate::search::space::Label;

/// In a slot of the table: no label.
const EMPTY: u32 = u32::MAX;

/// The pairs met so far. A renaming is given as in [`Renamings::images`](crate::search::renamings::Renamings::images).
pub(super) struct Labels(RwLock<Table>);

struct Table {
    /// The entries of each renaming.
    points: usize,
    bare: Vec<Label>,
    images: Vec<u8>,
    /// The hash and the number of each pair, by linear probing. At most half are used.
    slots: Box<[(u32, u32)]>,
}

impl Labels {
    pub(super) fn new(names: usize) -> Self {
        let slots = vec![(0, EMPTY); 64].into();
        Self(RwLock::new(Table { points: names + 1, bare: Vec::new(), images: Vec::new(), slots }))
    }

    /// Replaces each bare label by the number of its pair with the renaming at the same position. It locks the table
    /// once for all of them, and for writing only if some pair is new.
    pub(super) fn annotate(&self, labels: &mut [Label], images: &[u8]) {
        let (table, mut new, mut k) = (self.read(), Vec::new(), 0);
        let (points, bare, known) = (table.points, table.bare.as_slice(), table.images.as_slice());
        while k < labels.len() {
            match find(&table.slots, (bare, known), points, labels[k], (images, k * points)) {
                Ok(label) => labels[k] = label,
                Err(_) => new.push(k),
            }
            k += 1;
        }
        drop(table);
        if !new.is_empty() {
            let mut table = self.0.write().unwrap_or_else(PoisonError::into_inner);
            new.into_iter().for_each(|k| labels[k] = table.add(labels[k], &images[k * points..][..points]));
        }
    }

    /// A label without its renaming.
    pub(super) fn bare(&self, label: Label) -> Label {
        self.read().bare[label.0 as usize]
    }

    pub(super) fn renaming(&self, label: Label) -> Renaming {
        let table = self.read();
        table.images[label.0 as usize * table.points..][..table.points - 1]
            .iter()
            .map(|&name| Name::from(name))
            .collect()
    }

    /// The bare labels and the renamings of all the pairs.
    pub(super) fn all(&self) -> (Vec<Label>, Vec<u8>) {
        let table = self.read();
        (table.bare.clone(), table.images.clone())
    }

    /// It counts the copy that [`Labels::all`] makes too.
    pub(super) fn heap_bytes(&self) -> usize {
        let table = self.read();
        2 * (table.bare.capacity() * size_of::<Label>() + table.images.capacity()) + size_of_val(&*table.slots)
    }

    fn read(&self) -> RwLockReadGuard<'_, Table> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Table {
    fn add(&mut self, bare: Label, images: &[u8]) -> Label {
        let (slot, hash) = match find(&self.slots, (&self.bare, &self.images), self.points, bare, (images, 0)) {
            Ok(label) => return label,
            Err(vacancy) => vacancy,
        };
        let number = self.bare.len() as u32;
        self.slots[slot] = (hash, number);
        self.bare.push(bare);
        self.images.extend_from_slice(images);
        if 2 * self.bare.len() > self.slots.len() {
            let mut slots = vec![(0, EMPTY); 2 * self.slots.len()].into_boxed_slice();
            for &entry in self.slots.iter().filter(|entry| entry.1 != EMPTY) {
                let mut slot = entry.0 as usize & (slots.len() - 1);
                while slots[slot].1 != EMPTY {
                    slot = (slot + 1) & (slots.len() - 1);
                }
                slots[slot] = entry;
            }
            self.slots = slots;
        }
        Label(number)
    }
}

/// The number of the pair of `bare` and the renaming that begins at `first` in `images`; or else its slot and its hash.
#[inline(always)]
fn find(
    slots: &[(u32, u32)],
    (known_bare, known_images): (&[Label], &[u8]),
    points: usize,
    bare: Label,
    (images, first): (&[u8], usize),
) -> Result<Label, (usize, u32)> {
    let (mut hash, mut point) = (bare.0 as u64, 0);
    while point < points {
        hash = (hash << 8 ^ hash >> 40 ^ images[first + point] as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        point += 1;
    }
    let (hash, mask) = ((hash >> 32) as u32, slots.len() - 1);
    let mut slot = hash as usize & mask;
    loop {
        let (known_hash, number) = slots[slot];
        if number == EMPTY {
            return Err((slot, hash));
        }
        if known_hash == hash && known_bare[number as usize].0 == bare.0 {
            point = 0;
            while point < points && known_images[number as usize * points + point] == images[first + point] {
                point += 1;
            }
            if point == points {
                return Ok(Label(number));
            }
        }
        slot = (slot + 1) & mask;
    }
}
