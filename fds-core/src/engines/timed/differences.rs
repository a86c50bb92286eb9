//! Solves systems of difference constraints over the integers, in which one unknown period may occur.

use crate::search::{Budget, StopReason};

/// `value[later] ≥ value[earlier] + gap + periods · period`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Difference {
    pub(super) later: usize,
    pub(super) earlier: usize,
    pub(super) gap: i128,
    pub(super) periods: i128,
}

/// Finds a solution with `value[0] = 0`, for the least period of at least 1 that has one.
pub(super) fn solve(
    unknowns: usize,
    differences: &[Difference],
    budget: &Budget,
) -> Result<Option<(Vec<i128>, i128)>, StopReason> {
    let mut period = 1;
    loop {
        match least_values(unknowns, differences, period, budget)? {
            Ok(values) => return Ok(Some((values.iter().map(|value| value - values[0]).collect(), period))),
            // The cycle asks that `gap + periods · period ≤ 0`, and only a longer period is left to try.
            Err((gap, periods)) if periods < 0 => period = (gap - periods - 1) / -periods,
            Err(_) => return Ok(None),
        }
    }
}

/// Bellman–Ford for longest paths. It sweeps forwards and backwards by turns, since constraints come in the order of a
/// run. The inner error is the total gap and periods of a cycle that cannot be met.
fn least_values(
    unknowns: usize,
    differences: &[Difference],
    period: i128,
    budget: &Budget,
) -> Result<Result<Vec<i128>, (i128, i128)>, StopReason> {
    let mut values = vec![0; unknowns];
    let mut raised_by = vec![None; unknowns];
    loop {
        budget.tick()?;
        let mut changed = false;
        for difference in differences.iter().chain(differences.iter().rev()) {
            let least = values[difference.earlier] + difference.gap + difference.periods * period;
            if values[difference.later] < least {
                (values[difference.later], raised_by[difference.later], changed) = (least, Some(difference), true);
            }
        }
        if !changed {
            return Ok(Ok(values));
        }
        if let Some(total) = cycle(&raised_by) {
            return Ok(Err(total));
        }
    }
}

/// The total gap and periods of a cycle of unknowns that raised each other.
fn cycle(raised_by: &[Option<&Difference>]) -> Option<(i128, i128)> {
    let mut visited_from = vec![usize::MAX; raised_by.len()];
    for root in 0..raised_by.len() {
        let mut at = Some(root);
        while let Some(unknown) = at.filter(|&unknown| visited_from[unknown] == usize::MAX) {
            visited_from[unknown] = root;
            at = raised_by[unknown].map(|difference| difference.earlier);
        }
        if let Some(home) = at.filter(|&unknown| visited_from[unknown] == root) {
            let before = |last: &&Difference| raised_by[last.earlier].filter(|_| last.earlier != home);
            let around = std::iter::successors(raised_by[home], before);
            return Some(around.fold((0, 0), |(gap, periods), next| (gap + next.gap, periods + next.periods)));
        }
    }
    None
}
