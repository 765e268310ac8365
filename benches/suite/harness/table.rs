//! The layout of the `versus` table. The `chart` target reads it back.

use super::child::Series;
use crate::suite::markdown;
use crate::suite::row::{Entry, Row, Unit};

/// Stands for a figure that was not measured.
const ABSENT: &str = "-";

/// How one contender did in one row.
type Outcome = Series<1>;

/// How each contender did in one run of a row.
pub type Run = Vec<Outcome>;

/// Prints the head of a table of so many `runs`.
pub fn header(runs: usize) {
    let mut columns = vec!["Workload", Entry::SKUA, "Peers, best first", "Lead"];
    columns.extend((runs > 1).then_some("Range"));
    markdown::header(&columns);
}

/// Prints the line for `row`. It shows the run whose lead is the median, so that the lead is the
/// ratio of the costs beside it. If a contender failed in any run, it shows that run instead.
pub fn row(row: &Row, runs: &[Run]) {
    let mut runs: Vec<Ranking<'_>> = runs.iter().map(Ranking::new).collect();
    runs.sort_by(|a, b| a.lead().unwrap_or(0.0).total_cmp(&b.lead().unwrap_or(0.0)));
    let middle = &runs[(runs.len() - 1) / 2];
    let shown = runs.iter().find(|run| run.has_failure()).unwrap_or(middle);

    let peers: Vec<String> = shown
        .peers
        .iter()
        .map(|peer| format!("{} {}", peer.contender, peer.describe(row.unit)))
        .collect();
    let mut cells = vec![
        Some(row.name.to_owned()),
        shown.skua.map(|skua| skua.describe(row.unit)),
        (!peers.is_empty()).then(|| peers.join(", ")),
        shown.lead().map(markdown::figure),
    ];
    if let [least, .., greatest] = runs.as_slice() {
        let [least, greatest] = [least, greatest].map(|run| run.lead().map(markdown::figure));
        let range = least.zip(greatest);
        cells.push(range.map(|(least, greatest)| format!("{least} to {greatest}")));
    }
    let cells: Vec<&str> = cells
        .iter()
        .map(|cell| cell.as_deref().unwrap_or(ABSENT))
        .collect();
    markdown::row(&cells);
}

/// The contenders of one run, with the best peer first.
struct Ranking<'a> {
    skua: Option<&'a Outcome>,
    peers: Vec<&'a Outcome>,
}

impl<'a> Ranking<'a> {
    fn new(run: &'a Run) -> Self {
        let (mut skua, mut peers): (Vec<&Outcome>, Vec<&Outcome>) = run
            .iter()
            .partition(|outcome| outcome.contender == Entry::SKUA);
        let rank = |outcome: &Outcome| outcome.cost().unwrap_or(f64::INFINITY);
        peers.sort_by(|a, b| rank(a).total_cmp(&rank(b)));
        Self {
            skua: skua.pop(),
            peers,
        }
    }

    fn lead(&self) -> Option<f64> {
        Some(self.peers.first()?.cost()? / self.skua?.cost()?)
    }

    fn has_failure(&self) -> bool {
        let mut outcomes = self.skua.iter().chain(&self.peers);
        outcomes.any(|outcome| outcome.cost().is_none())
    }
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
