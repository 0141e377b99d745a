//! Filters along one history.

use crate::{Cell, NODATA};

/// Gives each date without data the class of the nearest date, and of two the earlier.
pub fn fill(history: &mut [Cell]) {
    let mut last = None;
    for date in 0..history.len() {
        let class = history[date];
        if class != NODATA {
            let middle = last.map_or(0, |last: usize| (last + date) / 2 + 1);
            history[middle..date].fill(class);
            last.inspect(|&last| {
                let earlier = history[last];
                history[last..middle].fill(earlier)
            });
            last = Some(date);
        }
    }
    if let Some(last) = last {
        let class = history[last];
        history[last..].fill(class);
    }
}

/// Gives each state of under `duration` dates the class that it lies between, if that is the same on both
/// sides. The shortest go first, and among them the earliest. Dates without data do not count.
pub fn remove_flicker(history: &mut [Cell], duration: usize) {
    if duration < 2 {
        return;
    }
    let seen: Vec<_> = history.iter().copied().filter(|&class| class != NODATA).collect();
    let mut states: Vec<_> = seen.chunk_by(|a, b| a == b).map(|run| (run[0], run.len())).collect();
    for length in 1..duration.min(seen.len()) {
        let mut kept = Vec::<(Cell, usize)>::with_capacity(states.len());
        for (class, dates) in states {
            match kept[..] {
                [.., (before, _), (_, short)] if before == class && short <= length => {
                    kept.pop();
                    kept.last_mut().expect("matched").1 += short + dates;
                }
                _ => kept.push((class, dates)),
            }
        }
        states = kept;
    }
    let classes = states.into_iter().flat_map(|(class, dates)| std::iter::repeat_n(class, dates));
    history.iter_mut().filter(|class| **class != NODATA).zip(classes).for_each(|(old, new)| *old = new);
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn histories() -> impl Strategy<Value = Vec<Cell>> {
        prop::collection::vec(prop::sample::select(vec![1, 1, 2, 2, 3, NODATA]), 1..14)
    }

    /// Removes one state at a time.
    fn without_flicker(mut seen: Vec<Cell>, duration: usize) -> Vec<Cell> {
        loop {
            let starts: Vec<_> = (1..seen.len()).filter(|&date| seen[date] != seen[date - 1]).collect();
            let short = starts
                .windows(2)
                .filter(|ends| ends[1] - ends[0] < duration && seen[ends[0] - 1] == seen[ends[1]]);
            let Some(ends) = short.min_by_key(|ends| ends[1] - ends[0]) else { return seen };
            let class = seen[ends[1]];
            seen[ends[0]..ends[1]].fill(class);
        }
    }

    proptest! {
        #[test]
        fn gaps_take_the_nearest_date(history in histories()) {
            let seen = || (0..history.len()).filter(|&date| history[date] != NODATA);
            let nearest = |date: usize| seen().min_by_key(|other| other.abs_diff(date)).map_or(NODATA, |other| history[other]);
            let mut filled = history.clone();
            fill(&mut filled);
            prop_assert_eq!(filled, (0..history.len()).map(nearest).collect::<Vec<_>>());
        }

        #[test]
        fn short_states_go_and_gaps_stay(history in histories(), duration in 1..5usize) {
            let seen = |history: &[Cell]| history.iter().copied().filter(|&class| class != NODATA).collect::<Vec<_>>();
            let mut filtered = history.clone();
            remove_flicker(&mut filtered, duration);
            prop_assert_eq!(seen(&filtered), without_flicker(seen(&history), duration));
            prop_assert!(history.iter().zip(&filtered).all(|(&a, &b)| (a == NODATA) == (b == NODATA)));
        }
    }
}
