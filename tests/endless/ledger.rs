//! Steps the tasks of a program, and counts their waits.
//!
//! The model and the pool share this, so they differ only in which ready task they give each turn.

use std::mem;

use crate::program::{Kind, Program, ScriptId, Source, Step};

/// An index into [`Ledger::tasks`]. It is used again once its task has ended.
pub type TaskId = usize;

/// When a run ends.
#[derive(Clone, Copy, Debug)]
pub enum Stop {
    AfterTurns(usize),
    /// Once every task that was ready after `turns` turns has had its turn, or as soon as the
    /// queue is longer than `max_queue`.
    OnceServed {
        turns: usize,
        max_queue: usize,
    },
    /// After `laps` [laps](Outcome::laps), or else after `max_turns` turns.
    AfterLaps {
        laps: usize,
        max_turns: usize,
    },
    /// Once some client has no task left.
    WhenAClientEnds,
}

/// What a run measured. A wait lasts from when a task becomes ready until its turn, or until the
/// run ends.
#[derive(Clone, Copy, Debug, Default)]
pub struct Outcome {
    pub turns: usize,
    /// The most tasks that were ready at once.
    pub longest_queue: usize,
    pub longest_wait: usize,
    /// The longest wait, counting only the turns that went to the waiting task's own kind.
    pub longest_wait_in_kind: usize,
    /// The most turns in a row that went to one kind while a task of the other was ready.
    pub longest_shutout: usize,
    /// The rounds that all clients began.
    pub rounds: usize,
    /// How many times over every client was served. A lap ends once each has begun a round in it.
    pub laps: usize,
}

/// A task that the executor must now spawn.
#[derive(Clone, Copy)]
pub struct Spawn {
    pub task: TaskId,
    pub kind: Kind,
    pub is_awaited: bool,
}

/// How a turn ends.
pub enum Pause {
    Yield,
    /// The task waits for the child at this place in its latest awaited fan.
    Await(usize),
    /// The task has ended, and so has made this parent ready, if any.
    End(Option<TaskId>),
}

#[derive(Clone, Copy)]
struct Task {
    client: usize,
    script: ScriptId,
    next_step: usize,
    /// The turns that each kind had had when this task became ready, if it is ready.
    ready_since: Option<[usize; 2]>,
    /// The task that awaits this one, and this one's place in that fan.
    parent: Option<(TaskId, usize)>,
    /// One bit for each awaited child that has not ended. The task waits for the lowest.
    children: u64,
}

#[derive(Clone)]
struct Client {
    first: ScriptId,
    tasks: usize,
    /// The lap in which it last began a round.
    lap: Option<usize>,
}

pub struct Ledger {
    program: Program,
    stop: Stop,
    is_stopped: bool,
    tasks: Vec<Task>,
    free: Vec<TaskId>,
    clients: Vec<Client>,
    /// The clients that have no task, and wait to be started.
    idle: Vec<usize>,
    /// The turns so far and the ready tasks, for each kind.
    turns: [usize; 2],
    ready: [usize; 2],
    /// For each kind, the turns of the other that it has now been ready through.
    shutout: [usize; 2],
    served_in_lap: usize,
    /// For [`Stop::OnceServed`], the ready tasks that became so early enough to be waited for.
    owed: usize,
    outcome: Outcome,
}

impl Ledger {
    pub fn new(program: &Program, stop: Stop) -> Self {
        let mut clients = Vec::new();
        for &(count, first) in &program.clients {
            let (tasks, lap) = (0, None);
            clients.resize(clients.len() + count, Client { first, tasks, lap });
        }
        Self {
            program: program.clone(),
            stop,
            is_stopped: false,
            tasks: Vec::new(),
            free: Vec::new(),
            idle: (0..clients.len()).collect(),
            clients,
            turns: [0; 2],
            ready: [0; 2],
            shutout: [0; 2],
            served_in_lap: 0,
            owed: 0,
            outcome: Outcome::default(),
        }
    }

    pub fn is_stopped(&self) -> bool {
        self.is_stopped
    }

    pub fn has_idle_clients(&self) -> bool {
        !self.idle.is_empty()
    }

    /// Makes the first task of each client that has no task. At first that is all of them.
    pub fn start_idle_clients(&mut self, spawns: &mut Vec<Spawn>) {
        for client in mem::take(&mut self.idle) {
            spawns.push(self.create(client, self.clients[client].first, None));
        }
    }

    /// Gives a ready task its turn, and adds what it spawns to `spawns`. Once the run has stopped,
    /// every task just ends.
    pub fn turn(&mut self, id: TaskId, spawns: &mut Vec<Spawn>) -> Pause {
        if self.is_stopped {
            return Pause::End(None);
        }
        self.count_turn(id);
        let pause = self.follow_script(id, spawns);
        let outcome = &self.outcome;
        self.is_stopped = match self.stop {
            Stop::AfterTurns(turns) => outcome.turns >= turns,
            Stop::OnceServed { turns, max_queue } => {
                (outcome.turns >= turns && self.owed == 0) || outcome.longest_queue > max_queue
            }
            Stop::AfterLaps { laps, max_turns } => {
                outcome.laps >= laps || outcome.turns >= max_turns
            }
            Stop::WhenAClientEnds => self.has_idle_clients(),
        };
        pause
    }

    /// The measures of a run that has stopped, with the tasks that still wait.
    pub fn outcome(&mut self) -> Outcome {
        assert!(self.is_stopped, "the program ran out of tasks");
        for id in 0..self.tasks.len() {
            if let Some(since) = self.tasks[id].ready_since {
                self.count_wait(self.kind_of(id), since);
            }
        }
        self.outcome
    }

    fn follow_script(&mut self, id: TaskId, spawns: &mut Vec<Spawn>) -> Pause {
        let Task { client, script, .. } = self.tasks[id];
        loop {
            let task = &mut self.tasks[id];
            if task.children != 0 {
                return Pause::Await(task.children.trailing_zeros() as usize);
            }
            let at = task.next_step;
            task.next_step += 1;
            if at == 0 && script == self.clients[client].first {
                self.count_round(client);
            }
            let steps = &self.program.scripts[script].steps;
            if at == steps.len() {
                return Pause::End(self.end(id));
            }
            match steps[at] {
                Step::Detach(count, child) => {
                    for _ in 0..count {
                        spawns.push(self.create(client, child, None));
                    }
                }
                Step::Await(count, child) => {
                    for place in 0..count {
                        spawns.push(self.create(client, child, Some((id, place))));
                    }
                    self.tasks[id].children = u64::MAX >> (64 - count);
                }
                Step::Yield => {
                    self.make_ready(id);
                    return Pause::Yield;
                }
                Step::Repeat => self.tasks[id].next_step = 0,
            }
        }
    }

    fn create(
        &mut self,
        client: usize,
        script: ScriptId,
        parent: Option<(TaskId, usize)>,
    ) -> Spawn {
        let task = Task {
            client,
            script,
            next_step: 0,
            ready_since: None,
            parent,
            children: 0,
        };
        let id = self.free.pop().unwrap_or(self.tasks.len());
        if id == self.tasks.len() {
            self.tasks.push(task);
        } else {
            self.tasks[id] = task;
        }
        self.clients[client].tasks += 1;
        Spawn {
            task: id,
            kind: self.make_ready(id),
            is_awaited: parent.is_some(),
        }
    }

    /// Returns the parent that this makes ready, if any.
    fn end(&mut self, id: TaskId) -> Option<TaskId> {
        let Task { client, parent, .. } = self.tasks[id];
        self.free.push(id);
        self.clients[client].tasks -= 1;
        if self.clients[client].tasks == 0 {
            let may_end =
                self.program.source == Source::Feeder || matches!(self.stop, Stop::WhenAClientEnds);
            assert!(may_end, "an endless client ended");
            self.idle.push(client);
        }
        let (parent, place) = parent?;
        let task = &mut self.tasks[parent];
        let is_awaited =
            task.ready_since.is_none() && task.children.trailing_zeros() as usize == place;
        task.children &= !(1 << place);
        is_awaited.then(|| {
            self.make_ready(parent);
            parent
        })
    }

    fn kind_of(&self, id: TaskId) -> Kind {
        self.program.scripts[self.tasks[id].script].kind
    }

    fn is_owed(&self, since: [usize; 2]) -> bool {
        matches!(self.stop, Stop::OnceServed { turns, .. } if since[0] + since[1] <= turns)
    }

    fn make_ready(&mut self, id: TaskId) -> Kind {
        let kind = self.kind_of(id);
        self.tasks[id].ready_since = Some(self.turns);
        self.owed += self.is_owed(self.turns) as usize;
        self.ready[kind as usize] += 1;
        raise(
            &mut self.outcome.longest_queue,
            self.ready[0] + self.ready[1],
        );
        kind
    }

    fn count_turn(&mut self, id: TaskId) {
        let kind = self.kind_of(id);
        let since = self.tasks[id].ready_since.take();
        let since = since.expect("a task that was not ready had a turn");
        self.count_wait(kind, since);
        self.owed -= self.is_owed(since) as usize;
        let (own, other) = (kind as usize, 1 - kind as usize);
        self.ready[own] -= 1;
        self.turns[own] += 1;
        self.outcome.turns += 1;
        self.shutout[own] = 0;
        if self.ready[other] > 0 {
            self.shutout[other] += 1;
            raise(&mut self.outcome.longest_shutout, self.shutout[other]);
        }
    }

    fn count_wait(&mut self, kind: Kind, since: [usize; 2]) {
        let waits = [self.turns[0] - since[0], self.turns[1] - since[1]];
        raise(&mut self.outcome.longest_wait, waits[0] + waits[1]);
        raise(&mut self.outcome.longest_wait_in_kind, waits[kind as usize]);
    }

    fn count_round(&mut self, client: usize) {
        self.outcome.rounds += 1;
        let lap = self.outcome.laps;
        if self.clients[client].lap.replace(lap) != Some(lap) {
            self.served_in_lap += 1;
            if self.served_in_lap == self.clients.len() {
                self.served_in_lap = 0;
                self.outcome.laps += 1;
            }
        }
    }
}

fn raise(record: &mut usize, value: usize) {
    if value > *record {
        *record = value;
    }
}
