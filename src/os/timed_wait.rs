//! Ends a timed wait on time, without a change to the thread's timer slack.
//!
//! Linux ends a wait anywhere from its deadline to one slack later, and at the very end unless
//! another interrupt comes by. So a wait that is asked to end one slack early ends on time. That
//! takes no call which a filter may kill, and leaves no setting for a waker's threads to inherit.

use std::time::{Duration, Instant};

use super::system;
use crate::sync::MODEL;

/// The default slack. It bounds how long a wait may ignore its parker.
pub(super) const LONGEST_LEAD: Duration = Duration::from_micros(50);

thread_local! {
    /// Read at the thread's first timed wait, and so after it has been tuned.
    static LEAD: Duration = system::read_timer_slack().unwrap_or_default().min(LONGEST_LEAD);
}

/// Waits through `park`, which is to block until the time that it is given. May return early.
pub(crate) fn wait_until(deadline: Option<Instant>, park: impl FnOnce(Option<Instant>)) {
    let Some(deadline) = deadline.filter(|_| !MODEL) else {
        return park(deadline);
    };
    let (lead, now) = (LEAD.with(|lead| *lead), Instant::now());
    if deadline <= now || deadline - now > lead {
        return park(Some(deadline - lead));
    }
    system::sleep_until_the_past(lead - (deadline - now));
    // A kernel may decline to sleep for a time that has passed. Then be late, and do not spin.
    if Instant::now() < deadline {
        park(Some(deadline));
    }
}
