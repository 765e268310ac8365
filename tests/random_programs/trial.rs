//! One trial: a program, a pool to run it on, a way for the pool to end, and the checks after.

use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, mpsc};
use std::thread;

use fastrand::Rng;
use futures::channel::oneshot;

use crate::bounds::Bounds;
use crate::interpreter::{Call, Run};
use crate::ledger::Ledger;
use crate::noise::Noise;
use crate::program;
use support::{until, workers};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Ending {
    /// The pool is dropped once it is idle.
    Drain,
    /// A thread outside drops the pool once this node has started.
    DropOutside(usize),
    /// This node drops the pool.
    DropInside(usize),
}

/// Returns the numbers of workers and of standbys.
fn random_size(rng: &mut Rng) -> (usize, usize) {
    // Small pools are the likelier, as they are the ones that run short of threads.
    let most = [1, 2, 4, 8, 64][rng.usize(..5)];
    let workers = rng.usize(1..=most);
    (workers, [0, 1, 2, workers][rng.usize(..4)])
}

pub fn run(seed: u64) {
    let mut rng = Rng::with_seed(seed);
    let nodes = program::generate(&mut rng);
    let ending = match (rng.u8(..6), rng.usize(..nodes.len())) {
        (0, node) => Ending::DropOutside(node),
        (1, node) => Ending::DropInside(node),
        _ => Ending::Drain,
    };

    let (count, standbys) = random_size(&mut rng);
    let ledger = Ledger::new(nodes.len());
    let bounds = Arc::new(Bounds::new(count, standbys));

    // Each thread holds a clone for as long as it is in the wrapper.
    let threads = Arc::new(());
    let (roll, census, hearer) = (Arc::downgrade(&threads), bounds.clone(), ledger.clone());
    let builder = workers(count).standby(standbys);
    let builder = builder.around_thread(move |thread| {
        let _present = roll.upgrade();
        let _counted = census.threads.enter();
        thread.run();
    });
    let builder = builder.on_panic(move |error| {
        hearer.check(error.is_panic(), "`on_panic` heard of a cancellation");
        hearer.panics_seen.fetch_add(1, Relaxed);
    });
    // Half of the programs run with workers of tokio's own.
    #[cfg(feature = "tokio")]
    let builder = builder.tokio_workers([0, 0, 0, 1, 2, 4][rng.usize(..6)]);
    let pool = builder.build().unwrap();
    let handle = pool.handle().clone();
    let noise = Noise::new(&ledger, nodes.len());
    let is_noisy = rng.u8(..4) == 0;
    if is_noisy {
        noise.start(&handle, &mut rng);
    }
    let (foreign_thread, requests) = mpsc::channel::<oneshot::Sender<()>>();
    let answerer = thread::spawn(|| {
        requests
            .into_iter()
            .for_each(|request| _ = request.send(()))
    });
    let run = Arc::new(Run {
        ledger: ledger.clone(),
        bounds: bounds.clone(),
        noise: noise.clone(),
        may_churn: (!is_noisy).into(),
        pool: Mutex::new(Some(pool)),
        dropper: if let Ending::DropInside(node) = ending {
            Some(node)
        } else {
            None
        },
        stopping: false.into(),
        foreign_thread,
    });

    thread::scope(|scope| {
        let caller = scope.spawn(|| {
            let root = nodes.last().unwrap();
            let call = AssertUnwindSafe(|| handle.install(|| Call::root(&run, root).run()));
            run.judge(root, panic::catch_unwind(call));
        });
        if let Ending::DropOutside(node) = ending {
            until(|| ledger.runs(node) > 0 || caller.is_finished());
            run.drop_pool();
        }
    });
    noise.stop();
    handle.wait_idle();
    run.drop_pool();
    if let Ending::DropInside(_) = ending {
        until(|| Arc::strong_count(&threads) == 1 && handle.metrics().threads == 0);
    }

    assert_eq!(Arc::strong_count(&threads), 1, "a thread is left");
    // Pairs with each thread's release of its clone, for the relaxed counters of the ledger.
    std::sync::atomic::fence(std::sync::atomic::Ordering::Acquire);
    assert_eq!((handle.metrics().alive, handle.metrics().threads), (0, 0));
    ledger.audit();
    bounds.audit();
    for node in nodes
        .iter()
        .filter(|node| node.certain && ending == Ending::Drain)
    {
        assert_eq!(ledger.runs(node.id), 1, "node {} never ran", node.id);
    }
    drop(run);
    answerer.join().unwrap();
}
