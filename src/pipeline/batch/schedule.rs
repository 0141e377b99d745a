//! Runs several jobs at a time, as far as cores and memory allow.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex};

/// Calls `work` on up to `workers` threads with the index of each of `needs`, the neediest first.
/// Those that run together need at most `budget`; one that needs more runs alone.
///
/// Workers are plain threads that hand their parallel parts to the shared pool, so one large job
/// uses all cores, and a job that waits for the disk holds none.
pub(super) fn run(needs: &[u64], budget: u64, workers: usize, work: impl Fn(usize) + Sync) {
    let mut order: Vec<_> = (0..needs.len()).collect();
    order.sort_by_key(|&index| std::cmp::Reverse(needs[index]));
    let (state, freed) = (Mutex::new((VecDeque::from(order), budget)), Condvar::new());
    let need = |index: usize| needs[index].min(budget);
    let lock = || state.lock().expect("no panic while locked");
    let next = || {
        let waits = |(queue, free): &mut (VecDeque<usize>, u64)| {
            queue.front().is_some_and(|&index| need(index) > *free)
        };
        let (queue, free) = &mut *freed.wait_while(lock(), waits).expect("no panic while locked");
        queue.pop_front().inspect(|&index| *free -= need(index))
    };
    std::thread::scope(|scope| {
        for _ in 0..workers.min(needs.len()) {
            scope.spawn(|| {
                while let Some(index) = next() {
                    work(index);
                    lock().1 += need(index);
                    freed.notify_all();
                }
            });
        }
    });
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;

    #[test]
    fn every_job_runs_once_and_within_the_budget() {
        let needs: Vec<u64> = (0..300).map(|index| index * 37 % 130).collect();
        let seen = Mutex::new((Vec::new(), 0, 0));
        run(&needs, 100, 4, |index| {
            let need = needs[index].min(100);
            seen.lock()
                .map(|mut seen| (seen.1, seen.2) = (seen.1 + need, seen.2.max(seen.1 + need)))
                .unwrap();
            std::thread::yield_now();
            let mut seen = seen.lock().unwrap();
            seen.0.push(index);
            seen.1 -= need;
        });
        let (mut ran, _, peak) = seen.into_inner().unwrap();
        ran.sort_unstable();
        assert_eq!((ran, peak), ((0..300).collect(), 100));
    }

    #[test]
    fn small_jobs_run_side_by_side() {
        let (barrier, leaders) = (Barrier::new(3), Mutex::new(0));
        run(&[1; 6], 100, 3, |_| {
            let is_leader = barrier.wait().is_leader();
            *leaders.lock().unwrap() += usize::from(is_leader);
        });
        assert_eq!(leaders.into_inner().unwrap(), 2);
    }
}
