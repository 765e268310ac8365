//! Clients beside a large tree of spawns are served about as soon as they are oldest first.

use support::watched;

use crate::ledger::Stop;
use crate::program::{Kind, Program, Source, Step};
use crate::{model, on_pool};

/// With two children for each node, that is 262,143 spawns.
const DEPTH: usize = 17;

#[test]
fn clients_beside_a_tree_wait_at_most_a_fifth_longer_than_in_the_model() {
    watched(|| {
        let mut program = Program::new(Source::Inside);
        let leaf = program.add(Kind::Future, &[]);
        let client = program.add(Kind::Future, &[Step::Await(3, leaf), Step::Repeat]);
        let root = (0..DEPTH).fold(leaf, |child, _| {
            program.add(Kind::Future, &[Step::Detach(2, child)])
        });
        program.clients = vec![(16, client), (1, root)];

        let stop = Stop::WhenAClientEnds;
        let model = model::run(&program, stop);
        let pool = on_pool::run(&program, 1, stop);
        println!("pool: {pool:?}\nmodel: {model:?}");
        assert!(
            5 * pool.longest_wait <= 6 * model.longest_wait,
            "the longest wait is too long"
        );
        // A client is always in a round, so the mean round's length goes as turns over rounds.
        let [on_pool, on_model] = [pool, model].map(|outcome| outcome.turns / outcome.rounds);
        assert!(5 * on_pool <= 6 * on_model, "the mean round is too long");
    });
}
