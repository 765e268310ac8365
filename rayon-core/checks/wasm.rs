//! Where there are no threads, the patched rayon runs on its caller. `.ci/rayon wasm` calls this from
//! node, for which a panic is an exception.

use std::error::Error;
use std::io;
use std::sync::Mutex;
use std::sync::mpsc::channel;

use rayon::prelude::*;

#[unsafe(no_mangle)]
extern "C" fn check() {
    assert_eq!(rayon::current_num_threads(), 1);
    assert_eq!(rayon::join(rayon::current_thread_index, || 2), (Some(0), 2));

    let mut numbers: Vec<u64> = (0..5_000).into_par_iter().map(|n| n * 7 % 5_000).collect();
    numbers.par_sort();
    assert!(numbers.iter().copied().eq(0..5_000));
    assert_eq!(numbers.iter().par_bridge().count(), 5_000);

    let order = &Mutex::new(Vec::new());
    rayon::in_place_scope_fifo(|scope| {
        (0..3).for_each(|n| scope.spawn_fifo(move |_| order.lock().unwrap().push(n)));
    });
    rayon::scope(|scope| {
        rayon::join(|| scope.spawn(|_| order.lock().unwrap().push(3)), || ());
    });
    assert_eq!(*order.lock().unwrap(), [0, 1, 2, 3]);
    assert_eq!(rayon::broadcast(|context| context.index()), [0]);

    let (sender, receiver) = channel();
    rayon::spawn(move || sender.send(7).unwrap());
    assert_eq!(receiver.try_recv(), Ok(7));
    assert_eq!(rayon::yield_now(), Some(rayon::Yield::Idle));

    let error = rayon::ThreadPoolBuilder::new().build().unwrap_err();
    let cause: &io::Error = error.source().unwrap().downcast_ref().unwrap();
    assert_eq!(cause.kind(), io::ErrorKind::Unsupported);
}
