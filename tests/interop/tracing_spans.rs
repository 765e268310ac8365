//! `tracing`: a span belongs to its future, whichever thread polls that.

use skua::{Builder, Pool};
use tracing::dispatcher::{self, Dispatch};
use tracing::level_filters::LevelFilter;
use tracing::{Instrument, Span, info_span};
use tracing_subscriber::Registry;
use tracing_subscriber::layer::SubscriberExt;

use crate::placement::across_workers;
use support::watched;

/// Runs `test` with a subscriber of its own, which the builder gives to the pool's threads too.
fn with_subscriber(test: fn(Builder)) {
    watched(move || {
        // At `TRACE` the feature `tracing` gives each task a span of its own.
        let dispatch = Dispatch::new(Registry::default().with(LevelFilter::DEBUG));
        let _default = dispatcher::set_default(&dispatch);
        test(Pool::builder().around_thread(move |thread| {
            dispatcher::with_default(&dispatch, || thread.run());
        }));
    });
}

fn current_span() -> Option<&'static str> {
    Span::current().metadata().map(|metadata| metadata.name())
}

#[test]
fn an_instrumented_future_keeps_its_span_across_workers() {
    with_subscriber(|builder| {
        let spans = across_workers(builder, |crossing| {
            let request = async {
                let before = current_span();
                crossing.cross().await;
                [before, current_span()]
            };
            request.instrument(info_span!("request"))
        });
        assert_eq!(spans, [Some("request"); 2]);
    });
}

#[test]
fn a_span_reaches_only_the_tasks_that_it_is_given_to() {
    with_subscriber(|builder| {
        let pool = builder.workers(1).standby(0).build().unwrap();
        let parent = async {
            let bare_future = skua::spawn(async { current_span() });
            let bare_job = skua::spawn_job(current_span);
            assert_eq!(bare_future.await.unwrap(), None);
            assert_eq!(bare_job.await.unwrap(), None);

            let span = Span::current();
            let future = skua::spawn(async { current_span() }.in_current_span());
            let job = skua::spawn_job(move || span.in_scope(current_span));
            [future.await.unwrap(), job.await.unwrap()]
        };
        let parent = pool.spawn(parent.instrument(info_span!("parent")));
        assert_eq!(parent.wait().unwrap(), [Some("parent"); 2]);
    });
}
