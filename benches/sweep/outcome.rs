//! Measuring one cell, and its line in the table.

use crate::grid::Cell;
use crate::suite::harness::child::{self, Series};
use crate::suite::markdown;

/// Among so many cells some lose by chance, so one with a lead under this gets more rounds.
const DOUBTFUL_LEAD: f64 = 0.9;

/// How many more, for each that it has had. Even, so that an odd total stays odd.
const EXTRA_ROUNDS: usize = 2;

/// What a process reports, in the order that it does.
#[derive(Clone, Copy)]
pub enum Cost {
    Time,
    Memory,
}

impl Cost {
    pub const ALL: [Self; 2] = [Self::Time, Self::Memory];

    pub fn name(self) -> &'static str {
        match self {
            Self::Time => "time",
            Self::Memory => "peak memory",
        }
    }
}

/// The median of each [`Cost`] of a cell.
pub struct Outcome {
    pub cell: Cell,
    skua: [f64; 2],
    peer: [f64; 2],
}

impl Outcome {
    pub const COLUMNS: [&str; 7] = [
        "Cell",
        "skua",
        "Peer",
        "Lead",
        "skua's peak",
        "Peer's peak",
        "Lead",
    ];

    /// Fails if a contender crashes or hangs.
    pub fn measure(cell: Cell, rounds: usize) -> Result<Self, String> {
        let mut series = cell.shape.contenders.map(|(name, _)| Series::new(name));
        child::take_turns(&cell.name, &mut series, rounds);
        let first = Self::new(cell, &series)?;
        if Cost::ALL
            .iter()
            .all(|&cost| first.lead(cost) >= DOUBTFUL_LEAD)
        {
            return Ok(first);
        }
        child::take_turns(&first.cell.name, &mut series, rounds * EXTRA_ROUNDS);
        Self::new(first.cell, &series)
    }

    fn new(cell: Cell, [skua, peer]: &[Series<2>; 2]) -> Result<Self, String> {
        let medians = |series: &Series<2>| {
            let medians = series.medians();
            medians.map_err(|failure| format!("{} on {} {failure}", cell.name, series.contender))
        };
        Ok(Self {
            skua: medians(skua)?,
            peer: medians(peer)?,
            cell,
        })
    }

    /// The peer's cost over skua's.
    pub fn lead(&self, cost: Cost) -> f64 {
        self.peer[cost as usize] / self.skua[cost as usize]
    }

    /// Prints a line of a table with [`Self::COLUMNS`].
    pub fn print(&self) {
        let [_, (peer, _)] = self.cell.shape.contenders;
        let ([skua_time, skua_peak], [peer_time, peer_peak]) = (self.skua, self.peer);
        markdown::row(&[
            self.cell.name.clone(),
            markdown::time(skua_time),
            format!("{peer} {}", markdown::time(peer_time)),
            markdown::figure(self.lead(Cost::Time)),
            markdown::bytes(skua_peak),
            markdown::bytes(peer_peak),
            markdown::figure(self.lead(Cost::Memory)),
        ]);
    }
}
