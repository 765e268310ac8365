//! skua on `wasm32-unknown-unknown`, which has neither threads nor a clock.
//!
//! A panic aborts there, so Rust's test harness cannot run. Instead `run.mjs` calls [`run_case`] in
//! a new instance for each case. To read the clock panics, so a case that returns has not read it.

#![cfg(target_family = "wasm")]

#[cfg(feature = "all")]
mod iterators;
#[cfg(feature = "rayon")]
mod rayon_calls;
mod refusals;
mod subtasks;

/// A name, the test, and a part of the message that it must panic with, if it must.
type Case = (&'static str, fn(), Option<&'static str>);

const CASES: &[&[Case]] = &[
    subtasks::CASES,
    refusals::CASES,
    #[cfg(feature = "all")]
    iterators::CASES,
    #[cfg(feature = "rayon")]
    rayon_calls::CASES,
];

/// Lists tests, each with what it must panic with.
macro_rules! cases {
    ($($test:ident: $panic:expr,)*) => {
        pub const CASES: &[crate::Case] = &[$((stringify!($test), $test, $panic)),*];
    };
}
use cases;

#[link(wasm_import_module = "runner")]
unsafe extern "C" {
    // Each of these only reads the bytes, and node checks their bounds.
    safe fn set_name(text: *const u8, len: usize);
    safe fn expect_panic(text: *const u8, len: usize);
    safe fn report_panic(text: *const u8, len: usize);
}

// SAFETY: no other symbol has this name.
#[unsafe(no_mangle)]
extern "C" fn count_cases() -> usize {
    CASES.concat().len()
}

// SAFETY: no other symbol has this name.
#[unsafe(no_mangle)]
extern "C" fn run_case(index: usize) {
    std::panic::set_hook(Box::new(|panic| {
        let text = panic.to_string();
        report_panic(text.as_ptr(), text.len());
    }));
    let (name, test, panic) = CASES.concat()[index];
    set_name(name.as_ptr(), name.len());
    if let Some(text) = panic {
        expect_panic(text.as_ptr(), text.len());
    }
    test();
}
