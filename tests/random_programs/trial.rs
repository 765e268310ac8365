//! One trial: a program, a pool to run it on, a way for the pool to end, and the checks after.

use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Mutex, mpsc};
use std::thread;

use fastrand::Rng;
use futures::channel::oneshot;
use skua::Builder;

use crate::interpreter::{Call, Run};
use crate::ledger::Ledger;
use crate::program;
use crate::support::{until, workers};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Ending {
    /// The pool is dropped once it is idle.
    Drain,
    /// A thread outside drops the pool once this node has started.
    DropOutside(usize),
    /// This node drops the pool.
    DropInside(usize),
}

fn random_pool(rng: &mut Rng) -> Builder {
    // Small pools are the likelier, as they are the ones that run short of threads.
    let most = [1, 2, 4, 8, 64][rng.usize(..5)];
    let builder = workers(rng.usize(1..=most));
    match rng.usize(..4) {
        3 => builder,
        standbys => builder.standby(standbys),
    }
}

pub fn run(seed: u64) {
    let mut rng = Rng::with_seed(seed);
    let nodes = program::generate(&mut rng);
    let ending = match (rng.u8(..6), rng.usize(..nodes.len())) {
        (0, node) => Ending::DropOutside(node),
        (1, node) => Ending::DropInside(node),
        _ => Ending::Drain,
    };

    // Each thread holds a clone for as long as it is in the wrapper.
    let threads = Arc::new(());
    let roll = Arc::downgrade(&threads);
    let builder = random_pool(&mut rng).around_thread(move |thread| {
        let _present = roll.upgrade();
        thread.run();
    });
    let pool = builder.build().unwrap();
    let (handle, ledger) = (pool.handle().clone(), Ledger::new(nodes.len()));
    let (foreign_thread, requests) = mpsc::channel::<oneshot::Sender<()>>();
    let answerer = thread::spawn(|| {
        requests
            .into_iter()
            .for_each(|request| _ = request.send(()))
    });
    let run = Arc::new(Run {
        ledger: ledger.clone(),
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
            let call = AssertUnwindSafe(|| handle.install(|| Call::new(&run, root).run()));
            run.judge(root, panic::catch_unwind(call));
        });
        if let Ending::DropOutside(node) = ending {
            until(|| ledger.runs(node) > 0 || caller.is_finished());
            run.drop_pool();
        }
    });
    handle.wait_idle();
    run.drop_pool();
    if let Ending::DropInside(_) = ending {
        until(|| Arc::strong_count(&threads) == 1);
    }

    assert_eq!(Arc::strong_count(&threads), 1, "a thread is left");
    // Pairs with each thread's release of its clone, for the relaxed counters of the ledger.
    std::sync::atomic::fence(std::sync::atomic::Ordering::Acquire);
    assert_eq!(handle.metrics().alive, 0);
    ledger.audit();
    for node in nodes
        .iter()
        .filter(|node| node.certain && ending == Ending::Drain)
    {
        assert_eq!(ledger.runs(node.id), 1, "node {} never ran", node.id);
    }
    drop(run);
    answerer.join().unwrap();
}
