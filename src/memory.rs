//! The memory budget that stored maps share.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

static BUDGET: LazyLock<AtomicU64> = LazyLock::new(|| AtomicU64::new(machine_memory() / 2));
static HELD: AtomicU64 = AtomicU64::new(0);

/// Sets how many bytes this process should use. Maps that outgrow their share move to a temporary
/// file; results do not change. The default is half of what the machine and its cgroup allow.
pub fn set_memory_budget(bytes: u64) {
    BUDGET.store(bytes, Relaxed);
}

pub(crate) fn budget() -> u64 {
    BUDGET.load(Relaxed)
}

/// Claims `bytes` for stored tiles, unless that would exceed their share of the budget. The rest
/// of the budget is left for strips in flight and for the operators' own tables.
pub(crate) fn try_hold(bytes: usize) -> bool {
    let within = |held: u64| Some(held + bytes as u64).filter(|&held| held <= budget() / 4);
    HELD.fetch_update(Relaxed, Relaxed, within).is_ok()
}

pub(crate) fn release(bytes: usize) {
    HELD.fetch_sub(bytes as u64, Relaxed);
}

fn machine_memory() -> u64 {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let limits = [Some(system.total_memory()), system.cgroup_limits().map(|limits| limits.total_memory)];
    limits.into_iter().flatten().filter(|&bytes| bytes > 0).min().unwrap_or(8 << 30)
}
