//! A program that uses rayon and skua together. `.ci/rayon` builds it outside the checkout.

use rayon::prelude::*;

fn main() {
    let numbers = 0..100_u64;
    assert_eq!(numbers.into_par_iter().sum::<u64>(), 4950);

    // Without the patch these are rayon's threads. With two copies of skua they are another pool's.
    let workers = rayon::broadcast(|_| std::thread::current().id());
    let of_skua = skua::Handle::current().run(|| std::thread::current().id());
    assert!(workers.contains(&of_skua));
}
