//! The `broadbrush` command.

// Tiles are allocated and freed by the thousand, and the system's allocator hands each back to
// the kernel.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// `mi_option_purge_delay` in mimalloc.h, which the bindings do not name.
const PURGE_DELAY: libmimalloc_sys::mi_option_t = 15;

fn main() -> std::process::ExitCode {
    // One stage frees a whole map, and the next needs as much again. After the usual second, that
    // memory would be back with the kernel, which clears it anew.
    // SAFETY: the call only stores a number, and no other thread runs yet.
    unsafe { libmimalloc_sys::mi_option_set_default(PURGE_DELAY, 10_000) };
    broadbrush::cli::main()
}
