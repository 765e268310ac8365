//! Makes a program from a seed.
//!
//! Every program is steady when it runs oldest first: a client has one endless thread of control,
//! and all else that it spawns comes to an end.

use fastrand::Rng;
use support::shapes::PRIORITIES;

use crate::program::{Kind, Program, ScriptId, Source, Step};

/// The most turns for one round of all clients. A run's length is in proportion to it.
const MAX_SIZE: usize = 6000;

/// Returns a program, and the number of workers to run it on.
pub fn from_seed(seed: u64) -> (Program, usize) {
    use {Kind::*, Source::*};
    let mut rng = Rng::with_seed(seed);
    // One worker has the strictest bounds, so it gets half of the seeds.
    let workers = pick(&mut rng, &[1, 1, 2, 4]);
    let mut program = Program::new(pick(&mut rng, &[Inside, Inside, Outside, Outside, Feeder]));
    program.priority = pick(&mut rng, &PRIORITIES);
    let mixes: [&[Kind]; 4] = [&[Future], &[Job], &[Future, Job], &[Future, Job]];
    let kinds = pick(&mut rng, &mixes);
    let mut generator = Generator {
        rng,
        kinds,
        program,
    };
    let groups = generator.rng.usize(1..=3);
    (0..groups).for_each(|_| generator.add_clients(MAX_SIZE / groups));
    (generator.program, workers)
}

fn pick<T: Copy>(rng: &mut Rng, options: &[T]) -> T {
    options[rng.usize(..options.len())]
}

struct Generator {
    rng: Rng,
    kinds: &'static [Kind],
    program: Program,
}

impl Generator {
    /// Adds clients that share a script, as many as fit in `size`.
    fn add_clients(&mut self, size: usize) {
        let kind = pick(&mut self.rng, self.kinds);
        let depth = pick(&mut self.rng, &[1, 1, 2]);
        let first = if self.program.source == Source::Feeder {
            self.finite(depth)
        } else if kind == Kind::Future && self.rng.bool() {
            self.endless_loop(depth)
        } else {
            self.endless_line(kind, depth)
        };
        let most = pick(&mut self.rng, &[1, 4, 40, 400, 4000, 4000]);
        let most = most.min(size / self.program.turns_in_a_round(first)).max(1);
        let count = self.rng.usize(most.div_ceil(2)..=most);
        self.program.clients.push((count, first));
    }

    /// A future that repeats its steps.
    fn endless_loop(&mut self, depth: u32) -> ScriptId {
        let mut steps = self.steps(Kind::Future, depth);
        if steps.iter().all(|step| matches!(step, Step::Detach(..))) {
            // Without a pause, its first poll would never return.
            steps.push(Step::Yield);
        }
        steps.push(Step::Repeat);
        self.program.add(Kind::Future, &steps)
    }

    /// A task that spawns its own successor, either directly or through one other task.
    fn endless_line(&mut self, kind: Kind, depth: u32) -> ScriptId {
        let mut steps = self.steps(kind, depth);
        if self.rng.usize(..3) == 0 {
            let first = self.program.next_id() + 1;
            let link_kind = pick(&mut self.rng, self.kinds);
            let link = self.program.add(link_kind, &[Step::Detach(1, first)]);
            steps.push(Step::Detach(1, link));
        } else {
            // Before its other spawns or after them, but in its last turn, so that the rounds of a
            // client never pile up behind a slow await.
            let is_pause = |step: &Step| !matches!(step, Step::Detach(..));
            let last_turn = steps.iter().rposition(is_pause).map_or(0, |at| at + 1);
            let at = self.rng.usize(last_turn..=steps.len());
            steps.insert(at, Step::Detach(1, self.program.next_id()));
        }
        self.program.add(kind, &steps)
    }

    /// A task that ends, with at most `depth` generations below it.
    fn finite(&mut self, depth: u32) -> ScriptId {
        let kind = pick(&mut self.rng, self.kinds);
        let steps = self.steps(kind, depth);
        self.program.add(kind, &steps)
    }

    fn steps(&mut self, kind: Kind, depth: u32) -> Vec<Step> {
        let count = pick(&mut self.rng, &[0, 1, 1, 1, 2, 2]);
        (0..count).filter_map(|_| self.step(kind, depth)).collect()
    }

    fn step(&mut self, kind: Kind, depth: u32) -> Option<Step> {
        let can_pause = kind == Kind::Future;
        if can_pause && self.rng.usize(..4) == 0 {
            return Some(Step::Yield);
        }
        let child = self.finite(depth.checked_sub(1)?);
        let fan = pick(&mut self.rng, &[1, 1, 1, 2, 3, 8]);
        Some(if can_pause && self.rng.bool() {
            Step::Await(fan, child)
        } else {
            Step::Detach(fan, child)
        })
    }
}
