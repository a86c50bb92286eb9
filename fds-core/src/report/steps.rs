//! A trace as text: numbered steps in columns, with the middle of a long one folded.

use std::fmt;

use super::style::{BAD, CHANGED, DOUBTFUL, Look, QUIET, WIDTH, counted, hanging, indented, padded, width, wrapped};
use super::{Step, Trace};

/// A trace with more steps is folded.
const LONGEST_UNFOLDED: usize = 60;

/// The steps that a folded trace shows at its start, at its end, and on each side of where its loop begins.
const SHOWN: (usize, usize, usize) = (10, 25, 8);

/// Statements are wrapped to this width at least, however long the path beside them.
const NARROWEST_STATEMENT: usize = 30;

impl fmt::Display for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text(Look::plain(f.alternate())))
    }
}

/// The widths of the columns.
struct Columns {
    number: usize,
    time: usize,
    process: usize,
    statement: usize,
    place: usize,
}

impl Trace {
    pub(super) fn text(&self, look: Look) -> String {
        let columns = Columns::of(&self.steps);
        let positions = self.start.positions.iter().map(|at| format!("{} at {}", at.process, at.location));
        let values = self.start.variables.iter().map(|(name, value)| format!("{name} = {value}"));
        let mut text = listing(&look.paint(QUIET, "  start: "), &positions.chain(values).collect::<Vec<_>>());

        let numbers: Vec<_> = (0..self.len()).collect();
        for stretch in numbers.chunk_by(|&a, &b| self.is_shown(a, look) == self.is_shown(b, look)) {
            if !self.is_shown(stretch[0], look) {
                let fold =
                    format!("  ... {} folded; FDS_TRACE=full shows all ...", counted(stretch.len() as u128, "step"));
                text += &format!("{}\n", look.paint(QUIET, &fold));
                continue;
            }
            for &position in stretch {
                if self.loop_start == Some(position) {
                    text +=
                        &format!("{}\n", look.paint(DOUBTFUL, "  -- loop: the steps from here on repeat for ever --"));
                }
                text += &columns.row(position + 1, &self.steps[position], look);
            }
        }
        if self.loop_start == Some(self.len()) {
            text += &format!("{}\n", look.paint(DOUBTFUL, "  -- loop: the system stays in this state for ever --"));
        }

        text += if self.explanation.is_empty() { "" } else { "\n" };
        text.extend(self.explanation.iter().map(|line| indented(line)));
        text
    }

    fn is_shown(&self, position: usize, look: Look) -> bool {
        let (first, last, around_loop) = SHOWN;
        !look.folded
            || self.len() <= LONGEST_UNFOLDED
            || position < first
            || position + last >= self.len()
            || self.loop_start.is_some_and(|start| position.abs_diff(start) < around_loop)
            || !self.steps[position].stale.is_empty()
    }
}

impl Columns {
    fn of(steps: &[Step]) -> Self {
        let widest = |text: fn(&Step) -> String| steps.iter().map(|step| width(&text(step))).max().unwrap_or(0);
        let (number, time) = (steps.len().to_string().len().max(2), widest(time));
        let (process, place) = (widest(|step| step.process.clone()), widest(place));
        let room = WIDTH.saturating_sub(number + time + process + place + 8).max(NARROWEST_STATEMENT);
        Self { number, time, process, statement: widest(statement).min(room), place }
    }

    fn row(&self, number: usize, step: &Step, look: Look) -> String {
        let (time, process) = (padded(&time(step), self.time), padded(&step.process, self.process));
        let head = format!("  {number:>0$}  {time}{process}  ", self.number);
        let indent = " ".repeat(width(&head));
        let lines = wrapped(&statement(step), self.statement.max(1));
        let place = padded(&look.paint(QUIET, &place(step)), self.place);
        let first = format!("{head}{}  {place}", padded(&lines[0], self.statement));

        let changes =
            step.changes.iter().map(|change| look.paint(CHANGED, &format!("{} = {}", change.variable, change.new)));
        let effects: Vec<_> = step.action.iter().map(|action| format!("action {action}")).chain(changes).collect();
        let beside = format!("{first}  {}", effects.join(", "));
        let fits = width(&beside) <= WIDTH;
        let mut text = format!("{}\n", if fits { &beside } else { &first }.trim_end());
        lines[1..].iter().for_each(|line| text += &format!("{indent}{line}\n"));
        if !fits && !effects.is_empty() {
            text += &listing(&format!("{indent}  "), &effects);
        }
        step.notes.iter().for_each(|note| text += &hanging(&format!("{indent}  ^ "), note));
        if let Some(failure) = &step.failure {
            text += &hanging(&format!("{indent}  {} ", look.paint(BAD, "fails:")), failure);
        }
        text
    }
}

fn time(step: &Step) -> String {
    step.time.as_ref().map(|time| format!("t={time}  ")).unwrap_or_default()
}

fn statement(step: &Step) -> String {
    step.label.as_ref().map_or_else(|| step.text.clone(), |label| format!("{label}: {}", step.text))
}

fn place(step: &Step) -> String {
    format!("{}:{}", step.file, step.line)
}

/// Items between commas, in lines that break between items only.
fn listing(head: &str, items: &[String]) -> String {
    let mut lines = vec![head.to_owned()];
    for (position, item) in items.iter().enumerate() {
        let line = lines.last_mut().expect("there is a first line");
        let separator = if position + 1 < items.len() { ", " } else { "" };
        if position > 0 && width(line) + width(item) + 1 > WIDTH {
            lines.push(format!("{}{item}{separator}", " ".repeat(width(head))));
        } else {
            *line += &format!("{item}{separator}");
        }
    }
    lines.iter().map(|line| format!("{}\n", line.trim_end())).collect()
}
