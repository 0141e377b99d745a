//! The `broadbrush` command.

// Tiles are allocated and freed by the thousand, and the system's allocator hands each back to
// the kernel.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    broadbrush::cli::main()
}
