//! Every loop and every sort behind one signature.

use std::cmp::Ordering;

use skua::par;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Loop {
    ForEach,
    ForEachMut,
    ChunksMut,
    Map,
    Reduce,
}

impl Loop {
    pub const ALL: [Loop; 5] = [
        Loop::ForEach,
        Loop::ForEachMut,
        Loop::ChunksMut,
        Loop::Map,
        Loop::Reduce,
    ];

    /// Calls `item` with each index below `len`.
    pub fn run(self, len: usize, item: impl Fn(usize) + Sync) {
        println!("{self:?}");
        let mut indices = Vec::from_iter(0..len);
        match self {
            Loop::ForEach => par::for_each(0..len, item),
            Loop::ForEachMut => par::for_each_mut(&mut indices, |index, _| item(index)),
            Loop::ChunksMut => par::chunks_mut(&mut indices, 1, |index, _| item(index)),
            Loop::Map => {
                let visit = |&index| (item(index), index).1;
                assert!(par::map(&indices, visit) == indices);
            }
            Loop::Reduce => par::reduce(0..len, || (), item, |(), ()| ()),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sort {
    Stable,
    Unstable,
}

impl Sort {
    pub const BOTH: [Sort; 2] = [Sort::Stable, Sort::Unstable];

    pub fn run<T: Send>(self, items: &mut [T], compare: impl Fn(&T, &T) -> Ordering + Sync) {
        match self {
            Sort::Stable => par::sort_by(items, compare),
            Sort::Unstable => par::sort_unstable_by(items, compare),
        }
    }
}
