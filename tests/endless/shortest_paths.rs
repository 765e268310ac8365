//! A search whose amount of work depends on the order of its tasks.
//!
//! It spawns a task for each node whose distance has improved. Oldest first, that visits each node
//! a few times. Depth first, it follows long paths that it must correct over and over.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use support::watched;

use crate::on_pool;

const NODES: usize = 200_000;
const EDGES: usize = 4;

struct Search {
    /// The target and the length of each edge, [`EDGES`] in a row for each node.
    edges: Vec<(usize, u64)>,
    distances: Vec<u64>,
    visits: usize,
}

impl Search {
    fn from_node_zero(edges: Vec<(usize, u64)>) -> Self {
        let mut distances = vec![u64::MAX; NODES];
        distances[0] = 0;
        Self {
            edges,
            distances,
            visits: 0,
        }
    }

    fn visit(&mut self, node: usize, mut improved: impl FnMut(usize)) {
        self.visits += 1;
        let here = self.distances[node];
        for &(target, length) in &self.edges[node * EDGES..(node + 1) * EDGES] {
            if here + length < self.distances[target] {
                self.distances[target] = here + length;
                improved(target);
            }
        }
    }
}

/// The search gives up at `max_visits`, so that a bad order fails soon.
fn spawn_visit(shared: Arc<Mutex<Search>>, node: usize, max_visits: usize) {
    skua::spawn(async move {
        let mut search = shared.lock().unwrap();
        if search.visits < max_visits {
            search.visit(node, |next| spawn_visit(shared.clone(), next, max_visits));
        }
    });
}

#[test]
fn shortest_paths_take_under_twice_the_visits_of_oldest_first() {
    watched(|| {
        let mut rng = fastrand::Rng::with_seed(1);
        let edge = |_| (rng.usize(..NODES), rng.u64(1..=100));
        let edges: Vec<_> = (0..NODES * EDGES).map(edge).collect();

        let mut model = Search::from_node_zero(edges.clone());
        let mut queue = VecDeque::from([0]);
        while let Some(node) = queue.pop_front() {
            model.visit(node, |next| queue.push_back(next));
        }

        let max_visits = 2 * model.visits;
        let shared = Arc::new(Mutex::new(Search::from_node_zero(edges)));
        on_pool::with_workers(1, |pool| {
            pool.install(|| spawn_visit(shared.clone(), 0, max_visits));
            pool.wait_idle();
        });
        let search = shared.lock().unwrap();
        println!(
            "{} visits, and {} in the model",
            search.visits, model.visits
        );
        assert!(
            search.visits < max_visits,
            "unfinished after twice the model's {} visits",
            model.visits
        );
        assert!(search.distances == model.distances, "the distances differ");
    });
}
