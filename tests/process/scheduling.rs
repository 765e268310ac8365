//! Which threads are tuned for latency, and that none passes a setting on.
//!
//! These pools ask for it with `low_latency(true)`, since a container has a system call filter.

use std::pin::pin;
use std::process::{Command, Stdio};
use std::sync::{Arc, mpsc};
use std::task::{Context, Wake, Waker};
use std::time::Duration;
use std::{fs, thread};

use libc::c_ulong;
use skua::{Builder, Pool};

use crate::linux::status_field;
use support::child::{isolated, with_low_latency_variable};
use support::*;

const SHORT_SLICE: u64 = 100_000;

/// How a thread is scheduled. The slice is zero before Linux 6.12.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    slack: u64,
    slice: u64,
    nice: i32,
}

fn attributes(id: u32) -> libc::sched_attr {
    let size = size_of::<libc::sched_attr>();
    // SAFETY: it is plain integers, and the call writes at most `size` bytes of it.
    unsafe {
        let mut attributes = std::mem::zeroed();
        libc::syscall(libc::SYS_sched_getattr, id, &raw mut attributes, size, 0);
        attributes
    }
}

impl Settings {
    pub fn own() -> Self {
        // SAFETY: the call takes no pointer.
        Self::with_slack(0, unsafe { libc::prctl(libc::PR_GET_TIMERSLACK) } as u64)
    }

    fn of_a_child_process() -> Self {
        let mut cat = Command::new("cat");
        let cat = cat.arg("/proc/self/timerslack_ns").stdout(Stdio::piped());
        let child = cat.spawn().unwrap();
        // It can be asked about until it has been waited for.
        let mut settings = Self::with_slack(child.id(), 0);
        let output = child.wait_with_output().unwrap().stdout;
        settings.slack = String::from_utf8(output).unwrap().trim().parse().unwrap();
        settings
    }

    fn with_slack(id: u32, slack: u64) -> Self {
        let attributes = attributes(id);
        let (slice, nice) = (attributes.sched_runtime, attributes.sched_nice);
        Self { slack, slice, nice }
    }

    /// Gives them to this thread. Returns false if that takes a privilege which it lacks.
    fn apply(self) -> bool {
        let mut attributes = attributes(0);
        (attributes.sched_runtime, attributes.sched_nice) = (self.slice, self.nice);
        // SAFETY: the only pointer is to live attributes, for the call to read.
        unsafe {
            libc::prctl(libc::PR_SET_TIMERSLACK, self.slack as c_ulong);
            libc::syscall(libc::SYS_sched_setattr, 0, &raw const attributes, 0) == 0
        }
    }

    pub fn tuned(mut self) -> Self {
        if self.nice >= 0 {
            self.slice = self.slice.min(SHORT_SLICE);
        }
        self
    }
}

fn tuned() -> Builder {
    workers(1).low_latency(true)
}

/// Runs `f` in a future while the one worker of `pool` is held.
pub fn on_a_standby<T: Send + 'static>(pool: &Pool, f: impl FnOnce() -> T + Send + 'static) -> T {
    let _held = hold(pool, 1);
    pool.spawn(async { f() }).wait().unwrap()
}

/// The settings of the thread that fires a timer which is polled here.
fn of_a_waker() -> Settings {
    struct Report(mpsc::Sender<Settings>);

    impl Wake for Report {
        fn wake(self: Arc<Self>) {
            _ = self.0.send(Settings::own());
        }
    }

    let (report, reports) = mpsc::channel();
    let waker = Waker::from(Arc::new(Report(report)));
    loop {
        let mut timer = pin!(skua::time::sleep(Duration::from_millis(1)));
        let poll = timer.as_mut().poll(&mut Context::from_waker(&waker));
        if poll.is_pending() {
            return reports.recv().unwrap();
        }
    }
}

pub fn of_the_monitor(builder: Builder) -> Settings {
    builder.build().unwrap().install(of_a_waker)
}

pub fn of_the_timer_thread() -> Settings {
    of_a_waker()
}

/// The settings of a thread, a process, a pool's worker and a blocking call that start here.
fn passed_on() -> [Settings; 4] {
    let pool = pool_of(1);
    [
        thread::spawn(Settings::own).join().unwrap(),
        Settings::of_a_child_process(),
        wait_in_the_os(|report| _ = pool.spawn_job(report)),
        wait_in_the_os(|report| _ = pool.spawn_blocking(report)),
    ]
}

fn wait_in_the_os(spawn: impl FnOnce(Box<dyn FnOnce() + Send>)) -> Settings {
    let (report, reports) = mpsc::channel();
    spawn(Box::new(move || _ = report.send(Settings::own())));
    reports.recv().unwrap()
}

/// Checks what a standby and the monitor pass on, in a pool that is built with `change`d settings.
fn nothing_is_passed_on(change: fn(&mut Settings)) {
    isolated(move || {
        let mut wanted = Settings::own();
        change(&mut wanted);
        let has_slack_file = fs::exists("/proc/self/timerslack_ns").unwrap();
        if !has_slack_file || (wanted != Settings::own() && !wanted.apply()) {
            return;
        }
        let expected = [Settings::own(); 4];
        assert_eq!(on_a_standby(&tuned().build().unwrap(), passed_on), expected);

        let ((report, reports), done) = (mpsc::channel(), Gate::new());
        let hook = move |_: &_| _ = report.send(passed_on());
        let pool = tuned()
            .on_stall(Duration::from_millis(1), hook)
            .build()
            .unwrap();
        pool.spawn(async move { done.wait() });
        let from_the_hook = reports.recv().unwrap();
        done.open();
        assert_eq!(from_the_hook, expected);
        let slack = if wanted.slack > 50_000 {
            1
        } else {
            wanted.slack
        };
        assert_eq!(pool.install(of_a_waker).slack, slack);
    });
}

#[test]
fn neither_a_standby_nor_the_monitor_passes_its_settings_on() {
    nothing_is_passed_on(|_| ());
}

#[test]
fn a_negative_nice_value_is_passed_on() {
    nothing_is_passed_on(|settings| settings.nice = -5);
}

#[test]
fn a_slice_and_a_slack_that_the_user_chose_are_passed_on() {
    nothing_is_passed_on(|settings| (settings.slice, settings.slack) = (7_000_000, 80_000));
}

#[test]
fn a_standby_has_the_short_slice_and_keeps_its_slack() {
    isolated(|| {
        let standby = on_a_standby(&tuned().build().unwrap(), Settings::own);
        assert_eq!(standby, Settings::own().tuned());
    });
}

#[test]
fn spare_threads_come_out_like_the_workers_whoever_starts_them() {
    isolated(|| {
        let (own, release) = (Settings::own(), Gate::new());
        let pool = tuned().build().unwrap();
        let _release = on_drop(move || release.open());
        pool.spawn_job(move || {
            Settings {
                slack: 90_000,
                slice: 7_000_000,
                ..own
            }
            .apply();
            skua::block_on(release.opened());
        });
        release.wait_for_futures(1);
        assert_eq!(inside(&pool, Settings::own), own);
    });
}

#[test]
fn the_variable_decides_unless_the_builder_has() {
    for (value, choice) in [(" 1 ", Some(true)), ("0", Some(false)), (" ", None)] {
        with_low_latency_variable(value, move || {
            let own = Settings::own();
            let unfiltered = status_field("/proc/thread-self", "Seccomp:") == Some(0);
            let expected = if choice.unwrap_or(unfiltered) {
                own.tuned()
            } else {
                own
            };
            assert_eq!(of_the_monitor(workers(1)), expected);
            assert_eq!(of_the_timer_thread(), expected);
            assert_eq!(of_the_monitor(tuned()), own.tuned());
            assert_eq!(of_the_monitor(workers(1).low_latency(false)), own);
        });
    }
}

#[cfg(feature = "tokio")]
#[test]
fn a_worker_of_tokios_has_the_short_slice_only_while_the_pool_is_full_and_passes_none_on() {
    watched(|| {
        for standbys in [0, 1] {
            let (pool, own) = (tuned().standby(standbys).tokio_workers(1), Settings::own());
            let pool = pool.build().unwrap();
            let runtime = pool.install(tokio::runtime::Handle::current);
            let of_the_worker = || pool.block_on(runtime.spawn(async { Settings::own() }));
            assert_eq!(of_the_worker().unwrap(), own);

            let held = hold(&pool, 1);
            until(|| of_the_worker().unwrap() == own.tuned());
            let inherited = pool.block_on(runtime.spawn(async { passed_on() }));
            assert_eq!(inherited.unwrap(), [own; 4]);
            drop(held);
            until(|| of_the_worker().unwrap() == own);
        }
    });
}
