//! Finds out whether the subscribers ask for particular events, or just take everything.
//!
//! Events about wakers are dangerous to a subscriber that does not expect them (see
//! [`waker`](super::waker)), but `tracing` does not say why an event is enabled. So we register a
//! *decoy*: an event that is never sent, under a target that nobody has a reason to name. A
//! subscriber that is interested in the decoy must be taking everything.
//!
//! We read only the interest that is cached for the decoy's callsite. `enabled!` would not do: with
//! per-layer filters it answers yes, and their real verdicts are then applied to the thread's next
//! span or event.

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
