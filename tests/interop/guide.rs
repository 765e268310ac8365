//! Runs the samples in the guide, which need crates that skua itself does not.

#[cfg(doctest)]
#[doc = include_str!("../../docs/guide.md")]
struct Guide;
