//! Turns a path through canonical states into a real one.
//!
//! One state keeps its names: the last, or for a lasso the first of its loop. That is where the search has judged which
//! case of a property fails. Each other state gets a *frame*, the renaming that takes it to the real state.

use std::collections::BTreeSet;

use super::canonical::Scratch;
use super::group::Renaming;
use super::subjects;
use super::symmetric::{Symmetric, label_of};
use crate::search::renamings::Subject;
use crate::search::space::{Batch, Ending, Label, Path, Space};

/// The most steps of a real loop. Only a renaming of very many names has to be repeated for so long.
const MAX_STEPS: usize = 1 << 18;

impl Symmetric<'_> {
    /// The path of the whole space that a path of the quotient stands for. A loop is repeated until it closes.
    pub(super) fn lift(&self, path: &Path) -> Option<Path> {
        let len = path.labels.len();
        let renamings = (0..len).map(|step| self.renaming_of(path, step)).collect::<Option<Vec<_>>>()?;
        let anchor = if let Ending::Loop { start, .. } = path.ending { start } else { len };

        let mut frames = vec![self.group.identity()];
        for renaming in renamings[..anchor].iter().rev() {
            frames.push(renaming.iter().map(|&name| frames[frames.len() - 1][name as usize]).collect());
        }
        frames.reverse();
        let mut states: Vec<_> =
            path.states.iter().zip(&frames).map(|(state, frame)| self.renamed(state, frame)).collect();
        // The step of the quotient behind each real step.
        let mut steps: Vec<_> = (0..anchor).collect();
        while steps.len() < len || states[steps.len()] != states[anchor] {
            for (step, renaming) in renamings.iter().enumerate().skip(anchor) {
                let mut frame = self.group.identity();
                renaming.iter().zip(&frames[steps.len()]).for_each(|(&name, &real)| frame[name as usize] = real);
                states.push(self.renamed(&path.states[step + 1], &frame));
                frames.push(frame);
                steps.push(step);
            }
            if steps.len() > len + MAX_STEPS {
                return None;
            }
        }

        let choices: Vec<_> = states.windows(2).map(|pair| self.labels_between(&pair[0], &pair[1])).collect();
        let mut labels = choices[..anchor].iter().map(|labels| labels.first().copied()).collect::<Option<Vec<_>>>()?;
        if anchor < len {
            let bare = steps[anchor..].iter().map(|&step| self.bare(path.labels[step]));
            labels.extend(self.alike_in_duties(bare.zip(&frames[anchor..]), &choices[anchor..])?);
        }
        let mut ending = path.ending;
        if let Ending::Event(event) = &mut ending {
            label_of(event).into_iter().for_each(|label| *label = self.bare(*label));
        }
        Some(Path { states, labels, ending })
    }

    /// The renaming that took the real target of a step to the canonical one.
    fn renaming_of(&self, path: &Path, step: usize) -> Option<Renaming> {
        if let Some(annotations) = &self.annotations {
            return Some(annotations.labels.renaming(path.labels[step]));
        }
        let (mut batch, mut scratch) = (Batch::default(), Scratch::default());
        self.inner.expand(&path.states[step], &mut batch);
        let found = batch.targets.chunks_exact_mut(self.words()).any(|target| {
            self.canonicalise(target, &mut scratch);
            *target == path.states[step + 1]
        });
        found.then(|| scratch.renaming.into())
    }

    /// The labels of the real edges between two states, in the order of their moves.
    fn labels_between(&self, from: &[u64], to: &[u64]) -> Vec<Label> {
        let mut batch = Batch::default();
        self.whole.expand(from, &mut batch);
        let mut labels: Vec<_> = batch.edges(self.words()).filter(|edge| edge.2 == to).map(|edge| edge.1).collect();
        labels.sort_by_key(|&label| self.whole.move_of(label));
        labels
    }

    /// For each label with its frame, the one among the choices that takes and incurs the same under the real names.
    /// Several processes may have an edge between the same two states, and a fair loop needs the right one.
    fn alike_in_duties<'f>(
        &self,
        steps: impl Iterator<Item = (Label, &'f Renaming)>,
        choices: &[Vec<Label>],
    ) -> Option<Vec<Label>> {
        let mut fairness = self.whole.fairness();
        let (subjects, _) = subjects::requirements(self.whole, self.extension, self.group, &mut fairness);
        let duties = |label: Label, frame: &Renaming| {
            let duties = fairness.duties.get(label.0 as usize).cloned().unwrap_or_default();
            let renamed = |number: u32| {
                let Subject { kind, name } = subjects[number as usize];
                Subject { kind, name: name.map(|name| frame[name as usize]) }
            };
            [duties.takes, duties.incurs].map(|numbers| numbers.into_iter().map(renamed).collect::<BTreeSet<_>>())
        };
        let identity = self.group.identity();
        let choose = |((label, frame), choices): ((Label, &Renaming), &Vec<Label>)| {
            let wanted = duties(label, frame);
            choices.iter().copied().find(|&choice| duties(choice, &identity) == wanted)
        };
        steps.zip(choices).map(choose).collect()
    }
}
