//! The three axes of the sweep, and the cells where they cross.

use crate::shapes::{self, AsFutures, AsJobs, Size};
use crate::suite::contenders::{Rayon, Skua, Tokio};
use crate::suite::row::Entry;

/// The work for each step: its name, and its nominal microseconds.
pub const WORKS: [(&str, u64); 6] = [
    ("none", 0),
    ("1us", 1),
    ("10us", 10),
    ("100us", 100),
    ("1ms", 1_000),
    ("10ms", 10_000),
];

pub const WIDTHS: [usize; 3] = [1, 4, 64];

/// Runs a shape at some size, panics if its result is wrong, and returns the time for one round.
pub type Run = fn(Size) -> f64;

/// One way to arrange the steps of a program.
pub struct Shape {
    pub name: &'static str,
    /// skua, and then its peer.
    pub contenders: [(&'static str, Run); 2],
    /// Whether it keeps about two workers busy at any width. At a width of 1 every shape does.
    always_narrow: bool,
}

pub static SHAPES: [Shape; 12] = {
    use shapes::{
        actor, forking_jobs, pipeline, scatter, slow_first, slow_last, slow_scattered,
        spawn_then_work, tree_of_futures, tree_of_jobs,
    };
    [
        Shape::new("pipeline", pipeline::<Skua>, "tokio", pipeline::<Tokio>).always_narrow(),
        Shape::new("actor", actor::<Skua>, "tokio", actor::<Tokio>).always_narrow(),
        Shape::new(
            "scatter_futures",
            scatter::<Skua, AsFutures<Skua>>,
            "tokio",
            scatter::<Tokio, AsFutures<Tokio>>,
        ),
        Shape::new(
            "scatter_jobs",
            scatter::<Skua, AsJobs<Skua>>,
            "tokio+rayon",
            scatter::<Tokio, AsJobs<Rayon>>,
        ),
        Shape::new(
            "spawn_then_work_futures",
            spawn_then_work::<Skua, AsFutures<Skua>>,
            "tokio",
            spawn_then_work::<Tokio, AsFutures<Tokio>>,
        ),
        Shape::new(
            "spawn_then_work_jobs",
            spawn_then_work::<Skua, AsJobs<Skua>>,
            "tokio+rayon",
            spawn_then_work::<Tokio, AsJobs<Rayon>>,
        ),
        Shape::new(
            "tree_futures",
            tree_of_futures::<Skua>,
            "tokio",
            tree_of_futures::<Tokio>,
        ),
        Shape::new(
            "tree_jobs",
            tree_of_jobs::<Skua>,
            "rayon",
            tree_of_jobs::<Rayon>,
        ),
        Shape::new(
            "loop_first",
            slow_first::<Skua>,
            "rayon",
            slow_first::<Rayon>,
        ),
        Shape::new("loop_last", slow_last::<Skua>, "rayon", slow_last::<Rayon>),
        Shape::new(
            "loop_scattered",
            slow_scattered::<Skua>,
            "rayon",
            slow_scattered::<Rayon>,
        ),
        Shape::new(
            "forking_jobs",
            forking_jobs::<Skua, Skua>,
            "tokio+rayon",
            forking_jobs::<Tokio, Rayon>,
        ),
    ]
};

impl Shape {
    const fn new(name: &'static str, on_skua: Run, peer: &'static str, on_peer: Run) -> Self {
        Self {
            name,
            contenders: [(Entry::SKUA, on_skua), (peer, on_peer)],
            always_narrow: false,
        }
    }

    const fn always_narrow(self) -> Self {
        Self {
            always_narrow: true,
            ..self
        }
    }
}

/// A shape with one amount of work and one width.
pub struct Cell {
    pub name: String,
    pub shape: &'static Shape,
    pub micros: u64,
    pub width: usize,
}

impl Cell {
    /// Whether it keeps only one or two workers busy, however many there are.
    pub fn is_narrow(&self) -> bool {
        self.shape.always_narrow || self.width == 1
    }
}

/// Every cell, shape by shape.
pub fn cells() -> impl Iterator<Item = Cell> {
    SHAPES.iter().flat_map(cells_of)
}

/// The cells of `shape`, in order of work and then of width.
pub fn cells_of(shape: &'static Shape) -> impl Iterator<Item = Cell> {
    WORKS.into_iter().flat_map(move |(work, micros)| {
        WIDTHS.map(|width| Cell {
            name: format!("{}/{work}/{width}", shape.name),
            shape,
            micros,
            width,
        })
    })
}
