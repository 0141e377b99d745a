//! Tells the program's allocator how long to keep memory that was freed.

/// `mi_option_purge_delay` in mimalloc.h, which the bindings do not name.
const PURGE_DELAY: libmimalloc_sys::mi_option_t = 15;
/// Under this budget, freed memory goes back to the system at once.
const TIGHT_BUDGET: u64 = 4 << 30;

/// One stage frees a whole map, and the next needs as much again. Memory that went back to the system
/// in between is cleared anew, so it is kept for ten seconds where there is room.
pub(super) fn fit_to_budget() {
    let milliseconds = if crate::memory::budget() < TIGHT_BUDGET { 10 } else { 10_000 };
    // SAFETY: the call only stores a number, and no other thread works yet.
    unsafe { libmimalloc_sys::mi_option_set(PURGE_DELAY, milliseconds) };
}
