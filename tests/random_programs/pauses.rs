//! The things that a node waits for before it runs its children.

use std::future::pending;
use std::time::Instant;

use futures::channel::oneshot;
use skua::time;

use crate::interpreter::Call;
use crate::program::Pause;

impl Call {
    pub async fn pause(&self, pause: Pause) {
        let (ledger, start) = (&self.run.ledger, Instant::now());
        match pause {
            Pause::Yield => {
                let _waiting = self.run.noise.waiting(self.node.id);
                skua::yield_now().await;
            }
            Pause::ForeignWake => {
                let (request, answer) = oneshot::channel();
                self.run.foreign_thread.send(request).unwrap();
                answer.await.unwrap();
            }
            Pause::Sleep(length) => {
                time::sleep(length).await;
                ledger.check(start.elapsed() >= length, "a sleep ended early");
            }
            Pause::Timeout(limit) => {
                _ = time::timeout_at(start + limit, pending::<()>()).await;
                ledger.check(start.elapsed() >= limit, "a timeout elapsed early");
            }
            Pause::Ticks(period) => {
                let mut interval = time::interval_at(start + period, period);
                let ticks = [interval.tick().await, interval.tick().await];
                let in_order = ticks[0] == start + period && ticks[1] >= ticks[0] + period;
                ledger.check(in_order && Instant::now() >= ticks[1], "a tick came early");
            }
            #[cfg(feature = "tokio")]
            Pause::Tokio(call) => crate::tokio_calls::make(call, &self.run).await,
            #[cfg(not(feature = "tokio"))]
            Pause::Tokio(_call) => skua::yield_now().await,
        }
    }
}
