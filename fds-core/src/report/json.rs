//! The stored form of a report, which docs/reports.md specifies.
//!
//! Users keep these files, so a later version must still read them: add fields with a default, and raise [`VERSION`]
//! only for a change that an earlier reader would misread.

use serde::{Deserialize, Serialize};

use super::{Finding, Position, Report, Step, Trace, Verdict};

const FORMAT: &str = "fds-report";
const VERSION: u32 = 1;

/// What every version begins with.
#[derive(Serialize, Deserialize)]
struct Header {
    format: String,
    version: u32,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct SavedReport {
    #[serde(flatten)]
    header: Header,
    system: String,
    /// The number of states, in decimal, since it may not fit a JSON number.
    states: String,
    scope: Vec<Named>,
    warnings: Vec<String>,
    pub(crate) properties: Vec<SavedFinding>,
    source: Listing,
}

/// The source text that the trace page shows.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Listing {
    pub(crate) file: String,
    pub(crate) first_line: u32,
    pub(crate) lines: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Named {
    pub(crate) name: String,
    pub(crate) value: String,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct SavedFinding {
    pub(crate) name: String,
    verdict: String,
    reason: Option<String>,
    checked: bool,
    detail: Option<String>,
    bound: Option<u64>,
    pub(crate) trace: Option<SavedTrace>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct SavedTrace {
    positions: Vec<SavedPosition>,
    pub(crate) variables: Vec<Named>,
    pub(crate) steps: Vec<SavedStep>,
    pub(crate) loop_start: Option<usize>,
    explanation: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct SavedPosition {
    process: String,
    location: String,
    line: Option<u32>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct SavedStep {
    pub(crate) process: String,
    label: Option<String>,
    pub(crate) text: String,
    file: String,
    pub(crate) line: u32,
    pub(crate) action: Option<String>,
    time: Option<String>,
    pub(crate) changes: Vec<SavedChange>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    dropped: Vec<String>,
    arrivals: Vec<SavedPosition>,
    stale: Vec<SavedStaleRead>,
    notes: Vec<String>,
    pub(crate) failure: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct SavedChange {
    pub(crate) variable: String,
    old: String,
    pub(crate) new: String,
}

#[derive(Serialize, Deserialize)]
struct SavedStaleRead {
    variable: String,
    seen: String,
    /// Steps count from 1, and the initial value has 0.
    seen_step: usize,
    missed: String,
    missed_step: usize,
}

impl Report {
    /// The whole report as JSON, with a format version. [`Checker::replay`](crate::Checker::replay) reads it back.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(&self.saved()).expect("a report has only strings and numbers") + "\n"
    }

    pub(super) fn saved(&self) -> SavedReport {
        SavedReport {
            header: Header { format: FORMAT.to_owned(), version: VERSION },
            system: self.title.clone(),
            states: self.states.to_string(),
            scope: self.scope().map(|(topic, text)| Named { name: topic.to_owned(), value: text.to_owned() }).collect(),
            warnings: self.warnings.clone(),
            properties: self.listed().into_iter().map(SavedFinding::from).collect(),
            source: self.listing.clone(),
        }
    }
}

impl SavedReport {
    /// Reads a report that this release, or an earlier one, wrote.
    pub(crate) fn parse(json: &str) -> Result<Self, String> {
        let json = json.trim_start_matches('\u{feff}');
        let unreadable = |error| format!("this is not a report that `to_json` wrote: {error}");
        let Header { format, version } = serde_json::from_str(json).map_err(unreadable)?;
        if format != FORMAT || version != VERSION {
            return Err(format!(
                "this is version {version} of `{format}`; this release reads version {VERSION} of `{FORMAT}`"
            ));
        }
        serde_json::from_str(json).map_err(unreadable)
    }
}

impl From<&Finding> for SavedFinding {
    fn from(finding: &Finding) -> Self {
        let (verdict, reason) = match &finding.verdict {
            Verdict::Holds => ("holds", None),
            Verdict::Violated => ("violated", None),
            Verdict::Unknown(reason) => ("unknown", Some(reason.clone())),
        };
        Self {
            name: finding.name.clone(),
            verdict: verdict.to_owned(),
            reason,
            checked: finding.checked,
            detail: finding.detail.clone(),
            bound: finding.bound,
            trace: finding.trace.as_ref().map(SavedTrace::from),
        }
    }
}

impl From<&Trace> for SavedTrace {
    fn from(trace: &Trace) -> Self {
        Self {
            positions: trace.start.positions.iter().map(SavedPosition::from).collect(),
            variables: trace.start.variables.iter().cloned().map(|(name, value)| Named { name, value }).collect(),
            steps: trace.steps.iter().map(SavedStep::from).collect(),
            loop_start: trace.loop_start,
            explanation: trace.explanation.clone(),
        }
    }
}

impl From<&Position> for SavedPosition {
    fn from(position: &Position) -> Self {
        Self { process: position.process.clone(), location: position.location.clone(), line: position.line }
    }
}

impl From<&Step> for SavedStep {
    fn from(step: &Step) -> Self {
        let Step { process, label, text, file, line, action, time, changes, arrivals, stale, notes, failure, .. } =
            step.clone();
        let changes = changes.into_iter().map(|change| SavedChange {
            variable: change.variable,
            old: change.old,
            new: change.new,
        });
        let stale = stale.into_iter().map(|read| SavedStaleRead {
            variable: read.variable,
            seen: read.seen,
            seen_step: read.seen_step.unwrap_or(0),
            missed: read.missed,
            missed_step: read.missed_step,
        });
        let (time, arrivals) = (time.map(|time| time.to_string()), arrivals.iter().map(SavedPosition::from).collect());
        let (changes, stale) = (changes.collect(), stale.collect());
        Self {
            process,
            label,
            text,
            file,
            line,
            action,
            time,
            changes,
            dropped: step.dropped.clone(),
            arrivals,
            stale,
            notes,
            failure,
        }
    }
}
