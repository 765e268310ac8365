//! The axes of the grid, and which of its cells are run.

use std::time::Duration;

use crate::kinds::{self, ForEach, ForEachMut, Kind, Map, Reduce, Shape};
use crate::suite::contenders::{Rayon, Skua};
use crate::suite::row::Entry;

const LENGTHS: [usize; 7] = [2, 4, 16, 256, 4_096, 65_536, 1_000_000];

/// What an item computes beyond its result, in nanoseconds. A small result alone takes about one.
const ITEMS: [(&str, u64); 4] = [("1ns", 0), ("50ns", 50), ("2us", 2_000), ("100us", 100_000)];

/// The length of the loop around the cell's own loop, if there is one.
const NESTINGS: [(&str, Option<usize>); 2] = [("flat", None), ("nested", Some(8))];

/// A cell is left out if one call would take a single thread longer than about this.
const MAX_CALL_NANOS: u64 = 30_000_000;

/// How fast results are taken to be written, for that estimate. It is the rate for fresh pages, and
/// so also bounds a cell's memory.
const BYTES_PER_NANO: u64 = 4;

/// Calls a loop again and again for about the given time, and returns the cost of one call.
pub type Run = fn(Shape, Duration) -> f64;

pub struct Cell {
    pub name: String,
    pub shape: Shape,
    /// skua, and then rayon.
    pub contenders: [(&'static str, Run); 2],
}

/// Every cell, in the order of the table.
pub fn cells() -> Vec<Cell> {
    let groups = [
        cells_of::<ForEach>("for_each", "8B"),
        cells_of::<ForEachMut<1>>("for_each_mut", "8B"),
        cells_of::<ForEachMut<32>>("for_each_mut", "256B"),
        cells_of::<ForEachMut<2_048>>("for_each_mut", "16KiB"),
        cells_of::<Map<1>>("map", "8B"),
        cells_of::<Map<32>>("map", "256B"),
        cells_of::<Map<2_048>>("map", "16KiB"),
        cells_of::<Reduce<1>>("reduce", "8B"),
        cells_of::<Reduce<32>>("reduce", "256B"),
        cells_of::<Reduce<2_048>>("reduce", "16KiB"),
    ];
    groups.into_iter().flatten().collect()
}

fn cells_of<K: Kind>(kind: &str, result: &str) -> Vec<Cell> {
    let mut cells = Vec::new();
    for (nesting, outer_len) in NESTINGS {
        for len in LENGTHS {
            for (item, nanos) in ITEMS {
                let items = (outer_len.unwrap_or(1) * len) as u64;
                if items * (nanos + K::RESULT_BYTES as u64 / BYTES_PER_NANO) > MAX_CALL_NANOS {
                    continue;
                }
                cells.push(Cell {
                    name: format!("{kind}/{nesting}/{len}/{item}/{result}"),
                    shape: Shape {
                        outer_len,
                        len,
                        nanos,
                    },
                    contenders: [
                        (Entry::SKUA, kinds::run::<Skua, K>),
                        ("rayon", kinds::run::<Rayon, K>),
                    ],
                });
            }
        }
    }
    cells
}
