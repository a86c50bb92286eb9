//! Whether patterns cover every value, by splitting on one column at a time.
//!
//! An integer's range may depend on parameters, so a list of integer patterns is never rejected: a value that matches
//! none is a fault when the system runs.

use super::Checker;
use super::tree::{Constructor, Kind, Pattern, PatternKind};
use super::types::{Shape, Type};

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Coverage {
    Complete,
    Unsure,
    /// No pattern matches this value, which has one word for each column.
    Missing(Vec<String>),
}

/// One way to build a value of a type.
enum Case {
    Const(i128),
    None,
    Constructed(Constructor),
    Tuple,
}

/// A row of the pattern matrix, with its first column last. `None` matches anything.
type Row<'p> = Vec<Option<&'p Pattern>>;

/// After this many splits the answer is `Unsure`.
const MAX_SPLITS: usize = 400;

impl Checker<'_> {
    pub(super) fn coverage(&self, patterns: &[&Pattern], ty: Type) -> Coverage {
        self.covers(patterns.iter().map(|&pattern| vec![Some(pattern)]).collect(), vec![ty], &mut { MAX_SPLITS })
    }

    fn covers(&self, rows: Vec<Row>, mut columns: Vec<Type>, effort: &mut usize) -> Coverage {
        if rows.is_empty() {
            return Coverage::Missing(vec!["_".to_owned(); columns.len()]);
        }
        let Some(ty) = columns.pop() else { return Coverage::Complete };
        let Some(left) = effort.checked_sub(1) else { return Coverage::Unsure };
        *effort = left;
        let rows = split_alternatives(rows);
        let cases = self.cases(ty);
        let opaque = |pattern: &Pattern| match &pattern.kind {
            PatternKind::Value(value) => !matches!(value.kind, Kind::Const(_) | Kind::None),
            _ => false,
        };
        let mut heads = rows.iter().filter_map(|(head, _)| *head).peekable();
        let tested = heads.peek().is_some();
        if !tested || cases.is_empty() || heads.any(opaque) {
            let rest = rows.into_iter().filter(|(head, _)| head.is_none()).map(|(_, rest)| rest).collect();
            return match self.covers(rest, columns, effort) {
                Coverage::Missing(_) if tested && matches!(self.types.shape(ty), Shape::Ignored) => Coverage::Complete,
                Coverage::Missing(_) if tested => Coverage::Unsure,
                Coverage::Missing(value) => Coverage::Missing([value, vec!["_".to_owned()]].concat()),
                other => other,
            };
        }
        let cover = |(case, name, fields): (Case, String, Vec<Type>)| {
            let fitting =
                rows.iter().filter_map(|(head, rest)| Some([rest.clone(), case.fields(*head, fields.len())?].concat()));
            let columns = columns.iter().chain(fields.iter().rev()).copied().collect();
            match self.covers(fitting.collect(), columns, effort) {
                Coverage::Missing(mut value) => {
                    let inner: Vec<_> = value.drain(value.len() - fields.len()..).rev().collect();
                    value.push(if inner.is_empty() { name } else { format!("{name}({})", inner.join(", ")) });
                    Coverage::Missing(value)
                }
                other => other,
            }
        };
        cases.into_iter().map(cover).max().unwrap_or(Coverage::Complete)
    }

    /// Lists the cases of a type, each with its spelling and the types of its fields. A type with too many has none.
    fn cases(&self, ty: Type) -> Vec<(Case, String, Vec<Type>)> {
        let plain = |(value, name): (usize, String)| (Case::Const(value as i128), name, Vec::new());
        let wrapped = |constructor, name: &str, inner| (Case::Constructed(constructor), name.to_owned(), vec![inner]);
        match self.types.shape(ty) {
            Shape::Bool => ["false", "true"].map(str::to_owned).into_iter().enumerate().map(plain).collect(),
            &Shape::Enum(id) => {
                let declared = &self.source.enums[id];
                let names = declared.variants.iter().map(|(_, name)| format!("{}::{}", declared.name.text, name.text));
                names.enumerate().map(plain).collect()
            }
            &Shape::Option(inner) => {
                vec![(Case::None, "None".to_owned(), Vec::new()), wrapped(Constructor::Some, "Some", inner)]
            }
            &Shape::Result(ok, err) => vec![wrapped(Constructor::Ok, "Ok", ok), wrapped(Constructor::Err, "Err", err)],
            Shape::Tuple(parts) => vec![(Case::Tuple, String::new(), parts.clone())],
            _ => Vec::new(),
        }
    }
}

/// Returns the first column of each row, with no `|` or binding left in it, and the rest of the row.
fn split_alternatives(mut pending: Vec<Row<'_>>) -> Vec<(Option<&Pattern>, Row<'_>)> {
    let mut rows = Vec::new();
    while let Some(mut row) = pending.pop() {
        let head = row.pop().flatten();
        let with = |head| [row.clone(), vec![head]].concat();
        match head.map(|pattern| &pattern.kind) {
            Some(PatternKind::Or(cases)) if rows.len() + pending.len() < 10 * MAX_SPLITS => {
                pending.extend(cases.iter().map(|case| with(Some(case))));
            }
            Some(PatternKind::Bind(_, inner)) => pending.push(with(inner.as_deref())),
            Some(PatternKind::Wild) => rows.push((None, row)),
            _ => rows.push((head, row)),
        }
    }
    rows
}

impl Case {
    /// The patterns for this case's fields, if `head` can match it.
    fn fields<'p>(&self, head: Option<&'p Pattern>, count: usize) -> Option<Row<'p>> {
        let Some(head) = head else { return Some(vec![None; count]) };
        match (self, &head.kind) {
            (Self::Const(expected), PatternKind::Value(value)) => {
                matches!(value.kind, Kind::Const(found) if found == *expected).then(Vec::new)
            }
            (Self::None, PatternKind::Value(_)) => Some(Vec::new()),
            (Self::Constructed(expected), PatternKind::Constructed(found, inner)) => {
                (expected == found).then(|| vec![Some(&**inner)])
            }
            (Self::Tuple, PatternKind::Tuple(parts)) if parts.len() == count => {
                Some(parts.iter().rev().map(Some).collect())
            }
            (Self::Tuple, _) => Some(vec![None; count]),
            _ => None,
        }
    }
}
