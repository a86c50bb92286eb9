//! Classes of values that meet each other, as a union-find, with what is known about each.

use std::collections::BTreeSet;

use crate::program::ir::Value;

/// The number of a class in [`Classes`].
pub(super) type ClassId = usize;

/// What is known about the values of one class.
#[derive(Clone, Default)]
pub(super) struct Class {
    /// Whether the class's values are used as numbers.
    pub(super) numeric: bool,
    pub(super) constants: BTreeSet<Value>,
    /// The ranges that its variables, arrays, families and binders cover. Renaming must keep each.
    pub(super) ranges: Vec<std::ops::Range<Value>>,
}

impl Class {
    /// Splits some values into the sets of two or more that no constant and no range of this class tells apart.
    pub(super) fn interchangeable(&self, values: &BTreeSet<Value>) -> Vec<Vec<Value>> {
        let mut free: Vec<_> = values.difference(&self.constants).copied().filter(|_| !self.numeric).collect();
        let memberships = |value: &Value| self.ranges.iter().map(|range| range.contains(value)).collect::<Vec<_>>();
        free.sort_by_cached_key(memberships);
        let alike = free.chunk_by(|a, b| memberships(a) == memberships(b));
        alike.filter(|values| values.len() >= 2).map(<[_]>::to_vec).collect()
    }
}

/// Indexing gives the class that an id now belongs to.
#[derive(Default)]
pub(super) struct Classes {
    /// The parent of each class in the union-find forest. A class that has not been merged is its own parent.
    parents: Vec<ClassId>,
    classes: Vec<Class>,
}

impl Classes {
    pub(super) fn add(&mut self, class: Class) -> ClassId {
        self.parents.push(self.classes.len());
        self.classes.push(class);
        self.classes.len() - 1
    }

    /// The id that all the ids of one class lead to.
    pub(super) fn root(&self, mut class: ClassId) -> ClassId {
        while self.parents[class] != class {
            class = self.parents[class];
        }
        class
    }

    pub(super) fn unite(&mut self, first: ClassId, second: ClassId) -> ClassId {
        let (first, second) = (self.root(first), self.root(second));
        let (kept, merged) = (first.min(second), first.max(second));
        if kept != merged {
            self.parents[merged] = kept;
            let Class { numeric, constants, ranges } = std::mem::take(&mut self.classes[merged]);
            self.classes[kept].numeric |= numeric;
            self.classes[kept].constants.extend(constants);
            self.classes[kept].ranges.extend(ranges);
        }
        kept
    }
}

impl std::ops::Index<ClassId> for Classes {
    type Output = Class;

    fn index(&self, class: ClassId) -> &Class {
        &self.classes[self.root(class)]
    }
}

impl std::ops::IndexMut<ClassId> for Classes {
    fn index_mut(&mut self, class: ClassId) -> &mut Class {
        let root = self.root(class);
        &mut self.classes[root]
    }
}
