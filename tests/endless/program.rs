//! A program as data: scripts that tasks follow, and the clients that start from them.

use skua::Priority;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Future,
    Job,
}

/// An index into [`Program::scripts`].
pub type ScriptId = usize;

/// One thing that a task does. A job can only detach.
#[derive(Clone, Copy, Debug)]
pub enum Step {
    /// Spawns this many tasks, and does not wait for them.
    Detach(usize, ScriptId),
    /// Spawns this many tasks, from 1 to 64, and awaits their handles in order.
    Await(usize, ScriptId),
    Yield,
    /// Goes back to the first step.
    Repeat,
}

#[derive(Clone, Debug)]
pub struct Script {
    pub kind: Kind,
    pub steps: Vec<Step>,
}

/// Where the first task of each client comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Source {
    /// A task spawns them all in one turn.
    Inside,
    /// A thread outside the pool spawns them all at once.
    Outside,
    /// As `Outside`, but the scripts end. The thread starts a client again once all of that
    /// client's tasks have ended, so it never offers more than the pool gets through.
    Feeder,
}

#[derive(Clone, Debug)]
pub struct Program {
    pub scripts: Vec<Script>,
    /// How many clients start from which script. A client is that task and all that descend from
    /// it. It begins a *round* whenever one of them is at the top of that script.
    pub clients: Vec<(usize, ScriptId)>,
    pub source: Source,
    /// The priority of every task.
    pub priority: Priority,
}

impl Program {
    pub fn new(source: Source) -> Self {
        Self {
            scripts: Vec::new(),
            clients: Vec::new(),
            source,
            priority: Priority::Normal,
        }
    }

    pub fn add(&mut self, kind: Kind, steps: &[Step]) -> ScriptId {
        let steps = steps.to_vec();
        self.scripts.push(Script { kind, steps });
        self.scripts.len() - 1
    }

    /// What the next call of [`add`](Self::add) returns. With it, a script can spawn itself.
    pub fn next_id(&self) -> ScriptId {
        self.scripts.len()
    }

    pub fn has_both_kinds(&self) -> bool {
        let first = self.scripts[0].kind;
        self.scripts.iter().any(|script| script.kind != first)
    }

    /// The most turns that one round of a client takes, with all that it spawns.
    pub fn turns_in_a_round(&self, first: ScriptId) -> usize {
        self.turns_from(first, first)
    }

    /// The most turns in which every client can have one round.
    pub fn size(&self) -> usize {
        let turns = |&(count, first)| count * self.turns_in_a_round(first);
        self.clients.iter().map(turns).sum()
    }

    /// The most turns that a round of any client takes.
    pub fn longest_round(&self) -> usize {
        let turns = |&(_, first): &(usize, ScriptId)| self.turns_in_a_round(first);
        self.clients.iter().map(turns).max().unwrap_or(0)
    }

    fn turns_from(&self, script: ScriptId, first: ScriptId) -> usize {
        let turns = |step: &Step| match *step {
            Step::Detach(_, child) if child == first => 0,
            Step::Detach(count, child) => count * self.turns_from(child, first),
            Step::Await(count, child) => count * (self.turns_from(child, first) + 1),
            Step::Yield => 1,
            Step::Repeat => 0,
        };
        1 + self.scripts[script].steps.iter().map(turns).sum::<usize>()
    }
}
