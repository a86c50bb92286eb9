//! How text looks: its width, its colours, and whether long traces are folded.

use std::env;
use std::io::IsTerminal;

use anstyle::{AnsiColor, Style};

/// Lines are wrapped to this many columns.
pub(super) const WIDTH: usize = 100;

pub(super) const BAD: Style = AnsiColor::Red.on_default().bold();
pub(super) const DOUBTFUL: Style = AnsiColor::Yellow.on_default().bold();
pub(super) const GOOD: Style = AnsiColor::Green.on_default();
pub(super) const CHANGED: Style = AnsiColor::Cyan.on_default();
pub(super) const HEADING: Style = Style::new().bold();
pub(super) const QUIET: Style = Style::new().dimmed();

/// The choices that depend on where text goes.
#[derive(Clone, Copy)]
pub(super) struct Look {
    coloured: bool,
    pub(super) folded: bool,
}

impl Look {
    /// The look without colour. `FDS_TRACE=full` turns folding off.
    pub(super) fn plain(whole: bool) -> Self {
        Self { coloured: false, folded: !whole && env::var_os("FDS_TRACE").is_none_or(|value| value != "full") }
    }

    pub(super) fn for_stream(stream: &impl IsTerminal) -> Self {
        let declined = env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
            || env::var_os("TERM").is_some_and(|terminal| terminal == "dumb");
        Self { coloured: stream.is_terminal() && !declined, ..Self::plain(false) }
    }

    pub(super) fn paint(self, style: Style, text: &str) -> String {
        if self.coloured && !text.is_empty() { format!("{style}{text}{style:#}") } else { text.to_owned() }
    }
}

/// The columns that text takes, not counting colour codes.
pub(super) fn width(text: &str) -> usize {
    textwrap::core::display_width(text)
}

/// Text followed by spaces up to this width.
pub(super) fn padded(text: &str, columns: usize) -> String {
    format!("{text}{}", " ".repeat(columns.saturating_sub(width(text))))
}

/// Text broken at spaces into lines of this width. A longer word, such as a path, stays whole.
pub(super) fn wrapped(text: &str, columns: usize) -> Vec<String> {
    let options =
        textwrap::Options::new(columns).break_words(false).word_splitter(textwrap::WordSplitter::NoHyphenation);
    textwrap::wrap(text, options).into_iter().map(String::from).collect()
}

/// Lines that begin with `head` and go on under the start of `text`.
pub(super) fn hanging(head: &str, text: &str) -> String {
    let indent = width(head).min(WIDTH / 2);
    let lines = wrapped(text, WIDTH - indent).join(&format!("\n{}", " ".repeat(indent)));
    format!("{}\n", format!("{head}{lines}").trim_end())
}

/// A line of a section, which keeps its own indentation when it is wrapped.
pub(super) fn indented(line: &str) -> String {
    let words = line.trim_start();
    hanging(&" ".repeat(2 + line.len() - words.len()), words)
}

/// A count with its noun, such as `7,398,276 states`.
pub(super) fn counted(count: u128, noun: &str) -> String {
    let digits = count.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    format!("{} {noun}{}", groups.join(","), if count == 1 { "" } else { "s" })
}
