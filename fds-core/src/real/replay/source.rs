//! The user's source files, as far as they can be found. They only make a trace easier to read.

use std::{env, fs};

use rustc_hash::FxHashMap;

use crate::real::conclude::Subject;
use crate::real::learn::Site;
use crate::report::{Listing, Trace};

/// The lines that a listing has before its first step and after its last.
const MARGIN: usize = 5;

/// Files that have been read, by the name that the compiler gave them.
#[derive(Default)]
pub(super) struct Sources(FxHashMap<String, Vec<String>>);

impl Sources {
    /// The compiler's names are relative to the workspace, and a test runs in its package.
    fn lines(&mut self, file: &str) -> &[String] {
        self.0.entry(file.to_owned()).or_insert_with(|| {
            let folder = env::current_dir().unwrap_or_default();
            let text = folder.ancestors().find_map(|folder| fs::read_to_string(folder.join(file)).ok());
            text.unwrap_or_default().lines().map(str::to_owned).collect()
        })
    }

    /// The field or variable that a method is called on: `next` for `self.next.load(..)` and for `next[i].load(..)`.
    pub(super) fn receiver(&mut self, site: &Site) -> Option<String> {
        let (last, lines) = (site.line.checked_sub(1)? as usize, self.lines(&site.file));
        let head: String = lines.get(last)?.chars().take(site.column.checked_sub(1)? as usize).collect();
        let before = lines[last.saturating_sub(1)..last].concat() + &head;
        let mut receiver = before.trim_end().strip_suffix('.')?.trim_end();
        while receiver.ends_with(']') {
            receiver = &receiver[..receiver.rfind('[')?];
        }
        let name = receiver.rsplit(|c: char| !c.is_alphanumeric() && c != '_').next()?;
        (!name.is_empty() && name != "self").then(|| name.to_owned())
    }
}

/// The source for the trace page: the part that the traces pass through, of the file that most of their steps are in.
pub(in crate::real) fn listing<'t>(subject: &Subject, traces: impl Iterator<Item = &'t Trace>) -> Listing {
    let steps: Vec<_> = traces.flat_map(Trace::steps).collect();
    let mut counts = std::collections::BTreeMap::new();
    steps.iter().for_each(|step| *counts.entry(&step.file).or_insert(0) += 1);
    let file = counts.into_iter().max_by_key(|&(_, count)| count).map_or(&subject.site.file, |(file, _)| file);
    let numbers = || steps.iter().filter(|step| step.file == *file).map(|step| step.line as usize);
    let (Some(first), Some(last)) = (numbers().min(), numbers().max()) else {
        return Listing { file: file.clone(), first_line: subject.site.line, lines: Vec::new() };
    };
    let skipped = first.saturating_sub(MARGIN + 1);
    let lines = Sources::default().lines(file).iter().take(last + MARGIN).skip(skipped).cloned().collect();
    Listing { file: file.clone(), first_line: skipped as u32 + 1, lines }
}
