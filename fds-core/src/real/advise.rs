//! Ordering advice for real code. The code is not edited: the memory model is told other orderings for its calls.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering;

use super::atomics::Settings;
use super::learn::{self, Operation};
use super::process::layout::MAX_THREADS;
use super::search::{Session, Start};
use crate::advice::{self, Advice, Editable, Site, Size, Usage};
use crate::options::{Memory, Options};
use crate::report::Report;
use crate::sync::call::Method;

/// Advises on the orderings of the calls that the code makes as written, or would make if they were all `SeqCst`.
pub(super) fn advise(start: &Start<'_>, settings: &Settings) -> Advice {
    let mut session = start(0);
    let with = |options| Settings { options, ..settings.clone() };
    if !session.check(&with(Options { fail_fast: true, ..settings.options.clone() })).is_ok() {
        session.check(&with(Options { fail_fast: true, memory: Memory::SeqCst, ..settings.options.clone() }));
    }
    let operations = session.operations();
    let protects_data = operations.iter().any(|operation| operation.call.method.uses_data());
    let mut sites = BTreeMap::new();
    for Operation { call, site } in operations {
        let usages: &[_] = match call.method {
            Method::Load => &[Usage::Load],
            Method::Store => &[Usage::Store],
            Method::Fence => &[Usage::Fence],
            Method::CompareExchange | Method::CompareExchangeWeak => &[Usage::Update, Usage::Failure],
            _ if call.update(0).is_some() => &[Usage::Update],
            _ => &[],
        };
        for &usage in usages {
            // The load of `fetch_update` has the ordering for failure, and is one site with it.
            let (reads, order) = (
                matches!(usage, Usage::Load | Usage::Failure),
                if usage == Usage::Failure { call.failure } else { call.order },
            );
            let (file, text) = (site.file.clone(), call.method.name().to_owned());
            let new = Site { file, line: site.line, column: site.column, text, usage, order };
            let key = (site.clone(), reads, format!("{order:?}"));
            if usage != Usage::Load || !sites.contains_key(&key) {
                sites.insert(key, new);
            }
        }
    }
    let (keys, sites): (Vec<_>, Vec<_>) =
        sites.into_iter().map(|((at, reads, _), site)| ((at, reads, site.order), site)).unzip();
    let larger = (session.threads() < MAX_THREADS).then(|| start(1));
    advice::advise(&mut Sessions { given: session, larger, keys, settings }, &sites, protects_data, &settings.options)
}

/// The code, and the same with one thread more.
struct Sessions<'a, 's> {
    given: Session<'a>,
    larger: Option<Session<'a>>,
    /// The key of each site in [`Settings::orderings`].
    keys: Vec<(learn::Site, bool, Ordering)>,
    settings: &'s Settings,
}

impl Editable for Sessions<'_, '_> {
    fn threads(&self, size: Size) -> Option<usize> {
        if size == Size::AsGiven { Some(&self.given) } else { self.larger.as_ref() }.map(Session::threads)
    }

    fn check(&mut self, size: Size, orders: &[Ordering], options: &Options, states: usize) -> Report {
        let orderings = self.keys.iter().cloned().zip(orders.iter().copied()).collect();
        let settings =
            Settings { options: options.clone(), orderings, max_states: Some(states), ..self.settings.clone() };
        self.larger.as_mut().filter(|_| size == Size::OneThreadMore).unwrap_or(&mut self.given).check(&settings)
    }
}
