//! The spawn rows of `versus` with mimalloc as every contender's allocator.
//!
//! Much of what a peer pays for a spawn goes to the system allocator, so these rows show how much
//! of skua's lead is left beside a faster one. Arguments and variables are those of `versus`.

#[allow(dead_code, reason = "only the spawn rows are run")]
mod suite;

use std::process::ExitCode;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    suite::harness::main(&suite::catalog::spawns())
}
