//! What this package promises beyond the published tests of rayon and rayon-core.

mod global;
mod indexes;
mod pools;
mod waiting;

fn rayon_pool(threads: usize) -> rayon::ThreadPool {
    let builder = rayon::ThreadPoolBuilder::new();
    builder.num_threads(threads).build().unwrap()
}
