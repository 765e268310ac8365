//! Every way to fork behind one signature, for the promises that hold for all of them.

use skua::par;

#[derive(Clone, Copy, Debug)]
pub enum Fork {
    Join,
    Scope,
    ForEach,
    ForEachMut,
    ChunksMut,
    Map,
    Reduce,
}

impl Fork {
    pub const ALL: [Fork; 7] = [
        Fork::Join,
        Fork::Scope,
        Fork::ForEach,
        Fork::ForEachMut,
        Fork::ChunksMut,
        Fork::Map,
        Fork::Reduce,
    ];

    /// Calls `part` with each number below `parts`, which is at least one.
    pub fn run(self, parts: usize, part: impl Fn(usize) + Sync) {
        let mut items: Vec<usize> = (0..parts).collect();
        match self {
            Fork::Join => join_tree(&items, &part),
            Fork::Scope => skua::scope(|scope| {
                for item in &items {
                    scope.spawn_job(|| part(*item));
                }
            }),
            Fork::ForEach => par::for_each(0..parts, part),
            Fork::ForEachMut => par::for_each_mut(&mut items, move |index, _| part(index)),
            Fork::ChunksMut => par::chunks_mut(&mut items, 1, move |number, _| part(number)),
            Fork::Map => drop(par::map(&items, move |&item| part(item))),
            Fork::Reduce => par::reduce(0..parts, || (), part, |(), ()| ()),
        }
    }

    /// Runs `test` with every fork, and says which one a failure belongs to.
    pub fn each(test: impl Fn(Fork)) {
        for fork in Fork::ALL {
            println!("{fork:?}");
            test(fork);
        }
    }
}

fn join_tree(items: &[usize], part: &(impl Fn(usize) + Sync)) {
    if let [item] = items {
        return part(*item);
    }
    let (left, right) = items.split_at(items.len() / 2);
    skua::join(|| join_tree(left, part), || join_tree(right, part));
}
