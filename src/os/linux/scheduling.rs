//! The calling thread's time slice, timer slack, nice value and policy.

#![allow(unsafe_code)]

use std::time::Duration;

use libc::{c_long, c_ulong};

use super::proc;

/// The shortest time slice that Linux grants, in nanoseconds.
const SHORT_SLICE: u64 = 100_000;

/// The upper clamp on utilisation that clamps nothing. A kernel without clamps reports zero.
const FULL_UTILISATION: u32 = 1024;

/// For the arguments of variadic calls, which the kernel reads as whole words.
const ZERO: c_ulong = 0;

/// Whether the thread is known to have no system call filter. `prctl` would tell too, but is
/// among the calls that a filter may kill.
pub(in crate::os) fn is_unfiltered() -> bool {
    proc::number("/proc/thread-self/status", "Seccomp:") == Some(0)
}

/// In nanoseconds.
pub(in crate::os) fn timer_slack() -> Option<u64> {
    // SAFETY: the call takes no pointer.
    let slack = unsafe { libc::prctl(libc::PR_GET_TIMERSLACK, ZERO, ZERO, ZERO, ZERO) };
    slack.try_into().ok()
}

/// As [`timer_slack`], with no call that a filter may kill.
pub(in crate::os) fn read_timer_slack() -> Option<Duration> {
    let id = proc::number("/proc/thread-self/status", "Pid:")?;
    let nanos = proc::number(&format!("/proc/{id}/timerslack_ns"), "")?;
    Some(Duration::from_nanos(nanos as u64))
}

/// Sleeps until less than a second `ago`, which is for what is then left of the timer slack.
pub(in crate::os) fn sleep_until_the_past(ago: Duration) {
    // SAFETY: a `timespec` is plain integers. The pointers are to it, or null where that is allowed.
    unsafe {
        let mut time: libc::timespec = std::mem::zeroed();
        libc::clock_gettime(libc::CLOCK_MONOTONIC, &raw mut time);
        let then = Duration::new(time.tv_sec as u64, time.tv_nsec as u32).saturating_sub(ago);
        (time.tv_sec, time.tv_nsec) = (then.as_secs() as _, then.subsec_nanos() as _);
        let (clock, rest) = (libc::CLOCK_MONOTONIC, std::ptr::null_mut());
        libc::clock_nanosleep(clock, libc::TIMER_ABSTIME, &raw const time, rest);
    }
}

pub(in crate::os) fn set_timer_slack(nanos: u64) {
    // SAFETY: the call takes no pointer.
    unsafe { libc::prctl(libc::PR_SET_TIMERSLACK, nanos as c_ulong, ZERO, ZERO, ZERO) };
}

/// Since Linux 6.12 a thread with a shorter slice may preempt one with a longer slice, and needs
/// no privilege for that.
///
/// Only "reset on fork" keeps the slice from new threads and processes. It also takes from them a
/// negative nice value, clamps, and a slice that the user chose, so a thread that has any of those
/// is left as it is.
pub(in crate::os) fn shorten_slice() -> bool {
    let Some(own) = Attributes::current().filter(Attributes::may_be_shortened) else {
        return false;
    };
    // Nothing but asking for the default slice tells what it is.
    Attributes { slice: 0, ..own }.apply();
    let short = Attributes {
        slice: SHORT_SLICE,
        flags: libc::SCHED_FLAG_RESET_ON_FORK as u64,
        ..own
    };
    let had_default = Attributes::current() == Some(own);
    let next = if had_default { short } else { own };
    next.apply() && had_default
}

/// Goes back to the default slice. "Reset on fork" stays, since it takes a privilege to clear.
pub(in crate::os) fn restore_slice() {
    if let Some(own) = Attributes::current() {
        Attributes { slice: 0, ..own }.apply();
    }
}

/// The settings that a thread inherits from the one that starts it.
pub(crate) struct Scheduling {
    attributes: Attributes,
    timer_slack: u64,
}

impl Scheduling {
    pub(in crate::os) fn current() -> Option<Self> {
        Some(Self {
            attributes: Attributes::current()?,
            timer_slack: timer_slack()?,
        })
    }

    pub(in crate::os) fn adopt(&self) {
        let Some(own) = Self::current() else { return };
        if own.attributes != self.attributes && !self.attributes.apply() {
            // A better nice value or policy takes a privilege, and a slice takes none.
            let mut allowed = own.attributes;
            allowed.slice = self.attributes.slice;
            allowed.apply();
        }
        // Last, because a change of policy may change the slack.
        if timer_slack() != Some(self.timer_slack) {
            set_timer_slack(self.timer_slack);
        }
    }
}

/// The kernel's `sched_attr`. That of `libc` lacks the clamps.
#[derive(Clone, Copy, Default, PartialEq)]
#[repr(C)]
struct Attributes {
    size: u32,
    policy: u32,
    flags: u64,
    nice: i32,
    priority: u32,
    slice: u64,
    deadline: u64,
    period: u64,
    least_utilisation: u32,
    most_utilisation: u32,
}

impl Attributes {
    fn current() -> Option<Self> {
        let (mut own, size) = (Self::default(), size_of::<Self>() as c_long);
        // SAFETY: the kernel writes at most `size` bytes, and any bytes are valid for integers.
        let result =
            unsafe { libc::syscall(libc::SYS_sched_getattr, ZERO, &raw mut own, size, ZERO) };
        (result == 0).then_some(own)
    }

    /// Returns whether the kernel agreed.
    fn apply(&self) -> bool {
        // SAFETY: the kernel reads `size` bytes, which it set itself to no more than there are.
        unsafe { libc::syscall(libc::SYS_sched_setattr, ZERO, &raw const *self, ZERO) == 0 }
    }

    /// An older kernel reports no slice, and would ignore ours.
    fn may_be_shortened(&self) -> bool {
        self.policy == libc::SCHED_OTHER as u32
            && self.slice > SHORT_SLICE
            && self.nice >= 0
            && self.least_utilisation == 0
            && matches!(self.most_utilisation, 0 | FULL_UTILISATION)
    }
}
