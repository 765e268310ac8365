//! Which public types have which traits. The compiler does the checking.

use std::cell::Cell;
use std::error::Error;
use std::fmt::Debug;
use std::marker::PhantomPinned;
use std::rc::Rc;
use std::time::Instant;

use futures::Stream;
use futures::task::Spawn;
use skua::time::{Elapsed, Interval, Sleep, Timeout};
use skua::{
    Builder, Handle, JoinError, JoinHandle, Metrics, Pool, Priority, Scope, Stall, Thread, YieldNow,
};

macro_rules! has {
    ($type:ty: $($bounds:tt)+) => {
        const _: () = {
            const fn check<T: $($bounds)+>() {}
            check::<$type>();
        };
    };
}

/// With the trait, both impls apply and `Marker` cannot be inferred.
macro_rules! lacks {
    ($type:ty: $bound:path) => {
        const _: () = {
            trait Probe<Marker> {
                const FOUND: () = ();
            }
            impl<T> Probe<()> for T {}
            impl<T: $bound> Probe<bool> for T {}
            <$type as Probe<_>>::FOUND
        };
    };
}

has!(Pool: Send + Sync + Debug);
lacks!(Pool: Clone);
has!(Builder: Debug);
has!(Handle: Clone + Send + Sync + Spawn + Debug);
lacks!(Thread<'static>: Send);
has!(Scope<'static, 'static>: Sync + Debug);
has!(Priority: Copy + Send + Sync + Debug);
has!(Metrics: Clone + Send + Debug);
has!(Stall: Debug);

has!(JoinHandle<u8>: Future<Output = Result<u8, JoinError>> + Debug);
has!(JoinHandle<PhantomPinned>: Unpin);
has!(JoinHandle<Cell<u8>>: Send + Sync);
lacks!(JoinHandle<Rc<u8>>: Send);
lacks!(JoinHandle<Rc<u8>>: Sync);
has!(JoinError: Error + Send + Sync + 'static);

has!(YieldNow: Future<Output = ()> + Send + 'static);
has!(Sleep: Future<Output = ()> + Send + 'static);
lacks!(Sleep: Unpin);
has!(Timeout<YieldNow>: Future<Output = Result<(), Elapsed>> + Send);
has!(Elapsed: Error + Send + Sync + 'static);
has!(Interval: Stream<Item = Instant> + Send + 'static);
