//! The layout of the `versus` table. The `chart` target reads it back.

use super::child::Series;
use crate::suite::markdown;
use crate::suite::row::{Entry, Row, Unit};

/// Stands for a figure that was not measured.
const ABSENT: &str = "-";

/// How one contender did in one row.
type Outcome = Series<1>;

/// Prints the head of the table.
pub fn header() {
    markdown::header(&["Workload", Entry::SKUA, "Peers, best first", "Lead"]);
}

/// Prints the line for `row`.
pub fn row(row: &Row, outcomes: &[Outcome]) {
    let (skua, mut peers): (Vec<&Outcome>, Vec<&Outcome>) = outcomes
        .iter()
        .partition(|outcome| outcome.contender == Entry::SKUA);
    let rank = |outcome: &Outcome| outcome.cost().unwrap_or(f64::INFINITY);
    peers.sort_by(|a, b| rank(a).total_cmp(&rank(b)));

    let first_cost = |outcomes: &[&Outcome]| outcomes.first()?.cost();
    let lead = first_cost(&peers)
        .zip(first_cost(&skua))
        .map(|(peer, skua)| peer / skua);
    let peers: Vec<String> = peers
        .iter()
        .map(|peer| format!("{} {}", peer.contender, peer.describe(row.unit)))
        .collect();

    let cells = [
        Some(row.name.to_owned()),
        skua.first().map(|skua| skua.describe(row.unit)),
        (!peers.is_empty()).then(|| peers.join(", ")),
        lead.map(markdown::figure),
    ];
    let cells: Vec<&str> = cells
        .iter()
        .map(|cell| cell.as_deref().unwrap_or(ABSENT))
        .collect();
    markdown::row(&cells);
}

impl Outcome {
    fn cost(&self) -> Option<f64> {
        self.medians().ok().map(|[cost]| cost)
    }

    fn describe(&self, unit: Unit) -> String {
        match (self.medians(), unit) {
            (Ok([nanos]), Unit::Nanoseconds) => markdown::time(nanos),
            (Ok([bytes]), Unit::Bytes) => markdown::bytes(bytes),
            (Err(failure), _) => failure.to_string(),
        }
    }
}
