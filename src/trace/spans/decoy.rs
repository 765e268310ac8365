//! Tells a subscriber that asks for an event from one that takes whatever comes.
//!
//! The decoy is an event that is never sent, under a target that nobody has reason to name. Only
//! the subscribers' standing interest in it is read. `enabled!` would not do: per-layer filters
//! answer it with yes, and apply their verdicts to the thread's next span or event.

use tracing::callsite::DefaultCallsite;
use tracing::metadata::Kind;
use tracing::{Level, Metadata};

static DECOY: DefaultCallsite = DefaultCallsite::new(&METADATA);

static METADATA: Metadata<'static> = tracing::metadata! {
    name: "decoy",
    target: "unasked",
    level: Level::TRACE,
    fields: &[],
    callsite: &DECOY,
    kind: Kind::EVENT,
};

/// Whether every subscriber turns down the events at `TRACE` that it has not asked for.
pub(super) fn is_rejected() -> bool {
    DECOY.interest().is_never()
}
