//! Words the steps of a path, while it replays them on the memory model.

use rustc_hash::FxHashMap;

use super::Names;
use crate::memory::Rival;
use crate::real::atomics::{self, Access, Detail, Memory, Race};
use crate::real::conclude::Subject;
use crate::real::fault::{Fault, Kind};
use crate::real::learn::{Effect, REST, Site};
use crate::real::space::{Edge, Machine, Move, State, Status, Turn};
use crate::report::{self, Change, Position, Snapshot, StaleRead, Step, Trace};
use crate::search::space::{Ending, Event};
use crate::sync::call::{Call, Method, Reply};
use crate::util::{Opaque, Value};

pub(in crate::real) fn thread_name(thread: usize) -> String {
    format!("T[{thread}]")
}

/// The trace of a set-up that fails.
pub(in crate::real) fn failed_set_up(subject: &Subject, fault: &Fault) -> Trace {
    let start = Snapshot { positions: Vec::new(), variables: Vec::new(), cells: Vec::new(), origin: Opaque::new(()) };
    let mut trace = Trace::new(start, Vec::new(), None);
    let step = Step::new("set-up", "makes the lock", &subject.site.file, subject.site.line, 0, Vec::new());
    trace.push_failure(step, report::Fault { message: fault.message.clone(), is_limit: false });
    trace
}

/// The trace of some edges, whose calls are each made as often as `repeats` says.
pub(super) fn trace(
    machine: &mut Machine<'_, '_>,
    subject: &Subject,
    edges: &[Edge],
    repeats: &[usize],
    ending: Ending,
) -> Result<Trace, String> {
    let (memory, first) = (machine.atomics.unpack(0).clone(), State::first(machine.threads));
    let (names, (steps, uses, variables)) = (Names::new(&machine.classes.sets), Default::default());
    let mut writer = Writer { machine, subject, names, first: memory.clone(), memory, steps, uses, variables };
    let (mut repeats, mut loop_start, mut race, mut last) = (repeats.iter(), None, None, first);
    'edges: for (position, edge) in edges.iter().enumerate() {
        if matches!(ending, Ending::Loop { start, .. } if start == position) {
            loop_start = Some(writer.steps.len());
        }
        for (number, (step, &count)) in edge.moves.iter().zip(&mut repeats).enumerate() {
            last = edge.moves.get(number + 1).map_or(edge.target, |next| next.before);
            let is_spurious = number == 0 && edge.meaning.turn == Turn::Spurious;
            race = writer.take(step, &last, is_spurious, count).ok_or("the memory model rejects one of its steps")?;
            if race.is_some() && ending == Ending::Event(Event::Race) {
                break 'edges;
            }
        }
    }
    let positions = (0..writer.machine.threads).map(|thread| writer.position(&first, thread)).collect();
    let start = Snapshot {
        positions,
        variables: writer.variables.clone(),
        cells: writer.cells(&first),
        origin: Opaque::new(()),
    };
    let loop_start = matches!(ending, Ending::Loop { .. }).then(|| loop_start.unwrap_or(writer.steps.len()));
    let mut trace = Trace::new(start, std::mem::take(&mut writer.steps), loop_start);
    match ending {
        Ending::Event(Event::Race) => trace.explanation.push(race.ok_or("it has no race")?),
        Ending::Event(Event::Fault(_) | Event::Flag(_)) => {
            let fault = edges.last().and_then(|edge| edge.fault).zip(trace.steps.pop());
            let (fault, step) = fault.ok_or("its last step does not fail")?;
            let Fault { kind, message } = writer.machine.classes.sets.steps.faults[fault as usize].clone();
            let limit = (kind == Kind::Limit).then(|| format!("at or after {}:{}, {message}", step.file, step.line));
            trace.push_failure(step, report::Fault { message, is_limit: false });
            trace.limit = limit;
        }
        _ => trace.explanation.extend(writer.whereabouts(&last, edges, ending)),
    }
    Ok(trace)
}

/// A trace while it is being written.
struct Writer<'m, 'c, 'a> {
    machine: &'m Machine<'c, 'a>,
    subject: &'m Subject,
    names: Names<'m, 'a>,
    first: Memory,
    memory: Memory,
    steps: Vec<Step>,
    /// The number of the last step that wrote each thing (for `None`), and of each thread's last that read it.
    uses: FxHashMap<(atomics::Subject, Option<usize>), usize>,
    /// The first value of each atomic that the trace uses.
    variables: Vec<(String, String)>,
}

impl Writer<'_, '_, '_> {
    fn cells(&self, state: &State) -> Vec<Value> {
        (0..self.machine.threads).map(|thread| state.lane(thread).0.into()).collect()
    }

    /// Where a thread makes its next call.
    fn site(&self, state: &State, thread: usize) -> Option<&Site> {
        let operation = self.machine.operation(state.lane(thread));
        (operation != REST).then(|| &self.machine.classes.sets.steps.operation(operation).site)
    }

    fn position(&self, state: &State, thread: usize) -> Position {
        let (lane, line) = (state.lane(thread), self.site(state, thread).map(|site| site.line));
        let location = match lane.status() {
            Status::Resting if self.machine.is_done(lane) => "done".to_owned(),
            Status::Resting => "rest".to_owned(),
            Status::Critical => "critical".to_owned(),
            Status::Shared => "shared".to_owned(),
            Status::Running | Status::Asleep | Status::Woken => format!("line {}", line.unwrap_or(0)),
        };
        Position { process: thread_name(thread), location, line }
    }

    /// Takes one call, and adds its step unless it is made 0 times. Returns the sentence on its race, if it has one.
    fn take(&mut self, taken: &Move, after: &State, is_spurious: bool, count: usize) -> Option<Option<String>> {
        let (machine, thread, number) = (self.machine, taken.thread, self.steps.len() + 1);
        let (sets, plan) = (&machine.classes.sets, &machine.atomics.plan);
        let site = self.site(&taken.before, thread).unwrap_or(&self.subject.site);
        let mut step = Step::new(&thread_name(thread), "begins a round", &site.file, site.line, 0, self.cells(after));
        self.names.blocks = sets.steps.worlds.blocks(taken.before.world()).to_vec();
        let mut race = None;
        if taken.operation != REST {
            let access = Access { step: number, ..plan.access(sets, thread, taken.operation, taken.place) };
            let old = taken.place.and_then(|place| plan.newest(&self.memory, place));
            let detail = match taken.outcome {
                Some(position) => Some(plan.replay(&access, position, &mut self.memory)?),
                None => None,
            };
            let reply = taken.resumed.map(|(input, _)| input.reply);
            step.text = self.text(&access, reply);
            if let Some(detail) = &detail {
                self.annotate(&mut step, &access, detail, old);
                race = detail.race.map(|race| self.race(race, &step, false));
                self.note_use(&access);
            }
            step.notes.extend(wait_note(&access.call, taken, after, is_spurious, machine.threads));
        }
        if let Some((_, Ok(branch))) = taken.resumed {
            let effects = &sets.places.changes[branch.change as usize].effects;
            let plain = if effects.is_empty() { None } else { plan.apply(thread, effects, &mut self.memory) };
            race = race.or_else(|| plain.map(|race| self.race(race, &step, true)));
            for Effect::Write(place, _) | Effect::End(place) in effects {
                self.uses.insert((atomics::Subject::Place(*place), None), number);
            }
        }
        step.arrivals.push(self.position(after, thread));
        step.notes.extend((count > 1).then(|| format!("it does this {count} times in a row")));
        let is_over = matches!(taken.resumed, Some((_, Ok(_)))) && after.lane(thread).status() == Status::Resting;
        step.notes.extend(is_over.then(|| "its round ends".to_owned()));
        self.steps.extend((count > 0 || race.is_some()).then_some(step));
        Some(race)
    }

    /// The call as the user would write it, with its result.
    fn text(&mut self, access: &Access, reply: Option<Reply>) -> String {
        let (call, Call { method, order, failure, .. }) = (&access.call, access.call);
        let receiver = access.place.map_or_else(String::new, |place| self.names.place(place) + ".");
        let mut value = |bits| self.names.value(call, bits);
        let (arguments, result) = match method {
            Method::Critical | Method::Shared => return format!("leaves `{}`", method.name()),
            Method::Unpark => return format!("{}.unpark()", thread_name(call.operand as usize)),
            Method::Load => (format!("{order:?}"), reply.map(|reply| value(reply.value))),
            Method::Store => (format!("{}, {order:?}", value(call.operand)), None),
            Method::Fence => (format!("{order:?}"), None),
            Method::Wait | Method::WaitTimeout => (value(call.expected), None),
            Method::GetMut => (String::new(), reply.map(|reply| value(reply.value))),
            Method::WakeOne | Method::WakeAll | Method::Park | Method::ParkTimeout => (String::new(), None),
            Method::ReadCell | Method::WriteCell | Method::GetCell => (String::new(), None),
            Method::CompareExchange | Method::CompareExchangeWeak => (
                format!("{}, {}, {order:?}, {failure:?}", value(call.expected), value(call.operand)),
                reply.map(|reply| format!("{}({})", if reply.succeeded { "Ok" } else { "Err" }, value(reply.value))),
            ),
            _ => (format!("{}, {order:?}", value(call.operand)), reply.map(|reply| value(reply.value))),
        };
        format!("{receiver}{}({arguments}){}", method.name(), result.map_or_else(String::new, |it| format!(" -> {it}")))
    }

    /// Adds what the call changes, and what it misses.
    fn annotate(&mut self, step: &mut Step, access: &Access, detail: &Detail, old: Option<u64>) {
        let (plan, call) = (&self.machine.atomics.plan, &access.call);
        let Some((place, old)) = access.place.zip(old) else { return };
        let variable = self.names.place(place);
        if !self.variables.iter().any(|(name, _)| *name == variable)
            && !self.uses.contains_key(&(atomics::Subject::Place(place), None))
        {
            let value = self.names.value(call, plan.newest(&self.first, place).unwrap_or(0));
            self.variables.push((variable.clone(), value));
        }
        if let Some(new) = plan.newest(&self.memory, place).filter(|&new| new != old) {
            let (old, new) = (self.names.value(call, old), self.names.value(call, new));
            step.changes.push(Change { variable: variable.clone(), old, new });
        }
        step.notes.extend(detail.outcome.is_spurious.then(|| "it fails spuriously".to_owned()));
        match detail.stale {
            Some((_, origin)) if call.method == Method::Store => step.notes.push(format!(
                "it lands before the write of step {} in the modification order of {variable}",
                origin.next_step
            )),
            Some((seen, origin)) => {
                let (seen, missed) = (self.names.value(call, seen), self.names.value(call, origin.missed as u64));
                let seen_step = (origin.step > 0).then_some(origin.step);
                let read = StaleRead { variable, seen, seen_step, missed, missed_step: origin.missed_step };
                step.notes.push(read.sentence());
                step.stale.push(read);
            }
            None => {}
        }
    }

    fn note_use(&mut self, access: &Access) {
        let subject = match (access.call.method, access.place) {
            (Method::Critical | Method::Shared, _) => atomics::Subject::Critical,
            (Method::WakeOne | Method::WakeAll, _) | (_, None) => return,
            (_, Some(place)) => atomics::Subject::Place(place),
        };
        let writes = matches!(access.call.method, Method::Critical | Method::WriteCell | Method::GetMut);
        self.uses.insert((subject, (!writes).then_some(access.thread)), access.step);
    }

    /// The sentence on a race whose later access is this step, or if `is_plain` the code that follows its call.
    fn race(&mut self, (subject, rival): Race, step: &Step, is_plain: bool) -> String {
        let what = match subject {
            atomics::Subject::Critical => "the data that the lock protects".to_owned(),
            atomics::Subject::Place(place) => format!("`{}`", self.names.place(place)),
        };
        let reader = if let Rival::LastReadBy(reader) = rival { Some(reader.0) } else { None };
        let cite =
            |number: usize, step: &Step| format!("step {number} ({}, {}:{})", step.process, step.file, step.line);
        let earlier =
            self.uses.get(&(subject, reader)).and_then(|&number| Some(cite(number, self.steps.get(number - 1)?)));
        let (earlier, later) =
            (earlier.unwrap_or_else(|| "an earlier step".to_owned()), cite(self.steps.len() + 1, step));
        let first = if reader.is_some() || subject == atomics::Subject::Critical { "used" } else { "made or written" };
        let second = if is_plain { "The code that follows the call of" } else { "Then" };
        let verb = if is_plain { "overwrites it or ends its memory" } else { "uses it" };
        format!("In {earlier}, {what} is {first}. {second} {later} {verb}, and nothing orders the two.")
    }

    /// A sentence on each thread that is inside a round where the trace ends.
    fn whereabouts(&self, state: &State, edges: &[Edge], ending: Ending) -> Vec<String> {
        let in_loop = if let Ending::Loop { start, .. } = ending { &edges[start..] } else { &[] };
        let sentence = |thread| {
            let (lane, Site { file, line, .. }) = (state.lane(thread), self.site(state, thread)?);
            let method = self.machine.classes.sets.steps.operation(self.machine.operation(lane)).call.method;
            let doing = match lane.status() {
                _ if in_loop.iter().any(|edge| edge.meaning.thread == thread) => return None,
                Status::Critical | Status::Shared => format!("is in `{}`", method.name()),
                _ if ending == Ending::State => return None,
                Status::Asleep => "sleeps, and nobody wakes it".to_owned(),
                _ if method == Method::Park => "is parked, and nobody unparks it".to_owned(),
                _ => format!("spins on `{}`", method.name()),
            };
            Some(format!("{} {doing} ({file}:{line}).", thread_name(thread)))
        };
        (0..self.machine.threads).filter_map(sentence).collect()
    }
}

/// What a call that sleeps or wakes comes to.
fn wait_note(call: &Call, taken: &Move, after: &State, is_spurious: bool, threads: usize) -> Option<String> {
    let [before, now] = [&taken.before, after].map(|state| state.lane(taken.thread).status());
    let succeeded = taken.resumed.map(|(input, _)| input.reply.succeeded);
    Some(match call.method {
        Method::Wait | Method::WaitTimeout | Method::Park if is_spurious => "it wakes spuriously".to_owned(),
        Method::Wait | Method::WaitTimeout if now == Status::Asleep => "it goes to sleep".to_owned(),
        Method::Wait | Method::WaitTimeout if before == Status::Woken => "it has been woken, and returns".to_owned(),
        Method::WaitTimeout if succeeded == Some(false) => "it times out".to_owned(),
        Method::Wait | Method::WaitTimeout if succeeded.is_some() => "the value differs, so it returns".to_owned(),
        Method::WakeOne | Method::WakeAll => {
            let is_woken = |thread: &usize| {
                taken.before.lane(*thread).status() == Status::Asleep && after.lane(*thread).status() == Status::Woken
            };
            let woken: Vec<_> = (0..threads).filter(is_woken).map(thread_name).collect();
            format!("it wakes {}", if woken.is_empty() { "nobody".to_owned() } else { woken.join(" and ") })
        }
        _ => return None,
    })
}
