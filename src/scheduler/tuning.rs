//! The constants of the scheduling rules.
//!
//! The plain scheduler would run every task oldest first, from one queue. Each rule here departs
//! from that, and is a cost: it can starve something, and the next reader has to learn it. So each
//! says what earns it, a benchmark row or a guarantee, and what bounds its harm. The table of rules
//! in `docs/architecture.md` names the test that fails without it.

use std::time::Duration;

use crate::sync::MODEL;

// Priorities (`worker::priorities`). Earned by: the guarantee of priorities.

/// How many turns a priority gets for each turn of those below it.
pub(super) const PRIORITY_RATIO: u8 = 9;

// Futures go before jobs (`worker::balance`, `worker::backpressure`). Earned by: the guarantee that
// futures do not wait for CPU work. Bound: each kind gets half of the time, and neither can flood
// the other's queue.

/// How many polls go by before a waiting job is considered. Polls are short and jobs long, so this
/// costs jobs little, and a burst of futures waits for one job instead of one each.
pub(super) const POLLS_PER_JOB: u8 = 32;

/// The most jobs, or runs of polls, in a row by which one kind catches up with the other's time.
pub(super) const MAX_CATCH_UP: u8 = 32;

/// The most time that one kind can owe the other.
pub(super) const MAX_TIME_OWED: Duration = Duration::from_millis(1);

/// How many tasks one kind may pile up for the other, beyond its two largest bursts, before it has
/// to wait for them.
pub(super) const MAX_PILE: usize = 512;

// The LIFO slot (`worker::pick`, `worker::predictor`). Earned by: `task.ping_pong` and
// `mixed.offload_serial` for the slot, and `app.spawn_then_work` for the predictor. Bound: the
// streak. A wrong guess wastes a wake, or traps a task until the monitor's next tick.

/// How many turns in a row the LIFO slot may have while other tasks wait.
pub(super) const LIFO_STREAK: u8 = 7;

/// What it costs to wake a worker. A turn that goes on for this long after it has made a task
/// ready earns its spawn site one wake, so wrong guesses waste no more time than right ones save.
pub(super) const WAKE_COST: Duration = Duration::from_micros(3);

/// The most wakes that a spawn site can save up. It bridges the quick tasks between two slow ones
/// of the same site, which is what boxed futures look like (`app.boxed_tasks`).
pub(super) const MAX_SAVED_WAKES: u8 = 128;

/// How many turns of a spawn site with no wakes saved are timed in each tick.
pub(super) const SAMPLES_PER_TICK: u8 = 64;

// A backlog in the injector gets several turns in a row (`worker::alternation`). Earned by: the
// guarantee of bounded queues, `task.remote_busy` and `task.spawn_remote`. Bound: a streak is no
// longer than the backlog, and its limit grows slowly. A batch keeps its order, can be stolen, and is
// no more than the worker has run in the last tick or two.

/// By how many turns the limit on a streak may change from one streak to the next.
pub(super) const STREAK_STEP: usize = 8;

/// Fewer tasks than this leave an injector one by one, so that they start in their order on any
/// number of workers.
pub(super) const MIN_BATCH: usize = if MODEL { 1 } else { 8 };

// Depth first in a huge queue (`worker::descent`). Earned by: the guarantee that a tree of spawns
// holds few of its leaves. Bound: these constants.

/// Up to this length a run queue is strictly oldest first. So many tasks take about 8 MiB.
pub(super) const HUGE_QUEUE: usize = 1 << 16;

/// The most turns in a row that a descent may take ahead of the oldest task.
pub(super) const MAX_DESCENT_TURNS: usize = 1 << 16;

/// The most tasks by which a descent may lengthen its queue: the depth of a tree times its width.
pub(super) const MAX_DESCENT_GROWTH: usize = 1 << 14;

// `wait` runs its job itself (`worker::inline`). Earned by: the guarantee that threads follow the
// workers. Bound: half of the stack, and `UNCOVERED`.

/// How many jobs `wait` runs inside each other on any stack.
pub(super) const SHALLOW_INLINE: usize = 16;

/// How many it runs while half of the stack is left. A recursion that branches never gets there,
/// and a chain takes one more thread for each so many links.
pub(super) const DEEP_INLINE: usize = 512;

// Blocked threads do not multiply (`worker::inline`, `shared::waking`). Earned by: the same
// guarantee. Bound: a call always runs its own subtasks, and a waiter is replaced after `UNCOVERED`.

/// With this many blocked threads for each worker, the pool stops feeding the work that blocks.
pub(super) const BLOCKED_PER_WORKER: usize = 2;

/// How long a wait for a running job then goes without a spare thread in its place.
pub(crate) const UNCOVERED: Duration = Duration::from_millis(20);

// A busy thread keeps its halves (`deques::pacing`). Earned by: `fork.fib`. Bound: larger halves are
// on offer meanwhile, and any idle thread or tick ends it.

/// How many joins a thread must have made in this tick. Sparser joins cost too little to matter.
pub(super) const MANY_JOINS: u32 = 32;

/// How many halves it must have on offer. They are the largest that it has.
pub(super) const ENOUGH_ON_OFFER: usize = 2;

/// If another thread went without work while it kept its halves, some of those were long. It then
/// offers this many in a row (`fork.heavy_corner`), which costs it about a third of a millisecond.
pub(super) const OFFERS_AFTER_HARM: u64 = 1 << 14;

// A thief of tiny subtasks backs off (`deques::pacing`). Earned by: `fork.single_jobs`. Bound: the
// longest pause, which one larger subtask ends.

/// A scoped job is tiny if its thief is back sooner than this, since the steal cost its victim more.
/// Jobs of twice this length are worth every steal (`fork.tiny_scoped_jobs`).
pub(super) const TINY_JOB: Duration = Duration::from_nanos(if MODEL { 0 } else { 300 });

/// The same for a half of a `join`. Its steal costs more, since the victim may have to wait for its
/// result (the short loops in the benchmark `loops`).
pub(super) const TINY_HALF: Duration = Duration::from_nanos(if MODEL { 0 } else { 1000 });

/// The longest pause. It is shorter than a spin, so that a thief does not fall asleep in it.
pub(super) const MAX_STEAL_PAUSE: Duration = Duration::from_micros(24);

// The monitor works around long turns (`monitor`). Earned by: the guarantees that no task is
// trapped, that futures do not wait for CPU work, and that a `High` job does not wait for a loop.
// Bound: the limit on each duty's threads.

/// How often the monitor looks while a worker is busy. A turn that outlasts this is long-running.
pub(super) const TICK: Duration = Duration::from_millis(1);

/// How many tasks of each kind one tick moves from behind a long-running worker. A poll that spawns
/// a million must not keep the monitor from its timers, and idle workers steal the rest.
pub(super) const RESCUED_PER_TICK: usize = 256;

/// How long a spare thread stays on call for futures after every worker was last long-running. It
/// takes a tick or two to see that a new job is long, so otherwise each step from one job to the next
/// would leave the futures unpolled for that long (`mixed.wake_p99_fork`).
pub(super) const ON_CALL_FOR: Duration = Duration::from_millis(8);

/// How soon a spare thread that has preempted the monitor wakes again, so that the kernel resumes the
/// monitor (`time.late_p99_busy`). It costs one needless wake.
pub(super) const NUDGE_AFTER: Duration = Duration::from_micros(200);

/// With this many futures waiting, the spare threads that poll them are too few (`io.echo_busy`). A
/// pair that takes turns, or a few that yield, gain nothing by another thread.
pub(super) const CROWD: usize = 4;

// The monitor dozes (`monitor::run`). Earned by: `task.trickle_cpu`. Bound: a look comes one doze
// late, and only while a worker is idle.

/// The time between looks while no worker was busy at the last one.
pub(super) const DOZE: Duration = Duration::from_millis(4);

/// How long the monitor dozes on after the last sign of work.
pub(super) const PARK_AFTER: Duration = Duration::from_millis(32);

// Busy workers poll for I/O (`io::interval`). Earned by: the guarantee that sockets stay live.

/// The time between two polls. One costs about a microsecond, which is a percent of this.
pub(super) const IO_INTERVAL: Duration = Duration::from_micros(100);

/// How many searches a spinning worker makes for each poll, which costs as much as these.
pub(super) const SEARCHES_PER_IO_POLL: usize = 8;
