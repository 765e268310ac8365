//! With the feature `tracing`: which subscribers hear of wakers.

use std::sync::Mutex;

use futures::StreamExt;
use futures::channel::mpsc::{self, UnboundedReceiver, UnboundedSender};
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Metadata, Subscriber};

use support::child::isolated;
use support::*;

const WAKERS: &str = "runtime::waker";

/// Sends the target of each event down a channel, under a lock, once it is open.
struct Forwarder {
    wants: fn(&str) -> bool,
    open: Gate,
    targets: Mutex<UnboundedSender<&'static str>>,
}

impl Subscriber for Forwarder {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        (self.wants)(metadata.target())
    }

    fn event(&self, event: &Event<'_>) {
        if self.open.is_open() {
            let targets = self.targets.lock().unwrap();
            _ = targets.unbounded_send(event.metadata().target());
        }
    }

    fn new_span(&self, _: &Attributes<'_>) -> Id {
        Id::from_u64(1)
    }

    fn record(&self, _: &Id, _: &Record<'_>) {}
    fn record_follows_from(&self, _: &Id, _: &Id) {}
    fn enter(&self, _: &Id) {}
    fn exit(&self, _: &Id) {}
}

fn subscribe(wants: fn(&str) -> bool, open: Gate) -> UnboundedReceiver<&'static str> {
    let (send, targets) = mpsc::unbounded();
    let forwarder = Forwarder {
        wants,
        open,
        targets: Mutex::new(send),
    };
    tracing::subscriber::set_global_default(forwarder).unwrap();
    targets
}

#[test]
fn one_with_no_filter_may_send_its_events_to_a_task() {
    isolated(|| {
        let (open, pool) = (Gate::new(), without_standby(1));
        let targets = subscribe(|_| true, open);
        let drain = pool.spawn(targets.take(2).collect::<Vec<&str>>());
        // The only worker gets to a job once the drain waits.
        inside(&pool, || ());
        open.open();
        tracing::info!(target: "first", "");
        inside(&pool, || ());
        tracing::info!(target: "second", "");
        assert_eq!(drain.wait().unwrap(), ["first", "second"]);
    });
}

#[test]
fn one_that_asks_hears_of_wakers_but_not_from_inside_such_an_event() {
    isolated(|| {
        let (open, pool) = (Gate::new(), without_standby(1));
        let mut targets = subscribe(|target| [WAKERS, "skua::task"].contains(&target), open);
        let drain = pool.spawn(async move { targets.next().await });
        inside(&pool, || ());
        open.open();
        // Its waker's event wakes the drain under the subscriber's lock.
        pool.spawn(skua::yield_now()).wait().unwrap();
        assert_eq!(drain.wait().unwrap(), Some(WAKERS));
    });
}
