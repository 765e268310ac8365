//! Drawing the leads of all cells, in one panel for each cost. A colour's strength follows the
//! logarithm of the lead, so twice as fast and half as fast are equally strong.

use std::fmt::{self, Display, Formatter};

use crate::drawing::{self, LOSS, WIDTH, WIN, text};
use crate::grid::{self, SHAPES, WIDTHS, WORKS};
use crate::outcome::{Cost, Outcome};

// Each cell has a background of its own, so that its figure reads the same on a dark page.
const PAPER: &str = "#f0f2f4";
const FIGURE: &str = "#14181c";

/// A lead of this, or of its inverse, has the full colour.
const FULL_COLOUR: f64 = 3.0;

// Lengths, in pixels.
const TOP: f64 = 40.0;
const PLOT_LEFT: f64 = 182.0;
const GAP: f64 = 6.0;
const ROW_HEIGHT: f64 = 21.0;
/// The cells with one amount of work, and the gap after them.
const GROUP_WIDTH: f64 = (WIDTH - PLOT_LEFT) / WORKS.len() as f64;
const CELL_WIDTH: f64 = (GROUP_WIDTH - GAP) / WIDTHS.len() as f64;
/// One for the work and one for the width.
const HEADING_ROWS: usize = 2;
/// With an empty row at the bottom.
const PANEL_HEIGHT: f64 = ROW_HEIGHT * (HEADING_ROWS + SHAPES.len() + 1) as f64;

/// Displays as an SVG document. A cell that was not measured is left out.
pub struct HeatMap<'a>(pub &'a [Outcome]);

impl Display for HeatMap<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        const TITLE: &str =
            "skua's lead over tokio and rayon: their cost over skua's. Blue wins, and orange loses";

        drawing::open(f, TOP + PANEL_HEIGHT * Cost::ALL.len() as f64, TITLE)?;
        for (panel, cost) in Cost::ALL.into_iter().enumerate() {
            let top = TOP + PANEL_HEIGHT * panel as f64;
            writeln!(f, r#"<g transform="translate(0 {top})">"#)?;
            headings(f, cost)?;
            self.panel(f, cost)?;
            writeln!(f, "</g>")?;
        }
        writeln!(f, "</svg>")
    }
}

impl HeatMap<'_> {
    fn panel(&self, f: &mut Formatter<'_>, cost: Cost) -> fmt::Result {
        for (row, shape) in (HEADING_ROWS..).zip(&SHAPES) {
            text(f, (PLOT_LEFT - GAP, y(row)), "end", shape.name)?;
            writeln!(f, r#"<g font-size="12" fill="{FIGURE}">"#)?;
            for (column, cell) in grid::cells_of(shape).enumerate() {
                if let Some(outcome) = self.0.iter().find(|it| it.cell.name == cell.name) {
                    tile(f, (x(column), y(row)), outcome.lead(cost))?;
                }
            }
            writeln!(f, "</g>")?;
        }
        Ok(())
    }
}

fn headings(f: &mut Formatter<'_>, cost: Cost) -> fmt::Result {
    writeln!(f, r#"<g font-weight="bold">"#)?;
    text(f, (GAP, y(0)), "start", &format!("In {}", cost.name()))?;
    writeln!(f, "</g>")?;
    text(f, (PLOT_LEFT - GAP, y(0)), "end", "work")?;
    text(f, (PLOT_LEFT - GAP, y(1)), "end", "width")?;
    for (group, (work, _)) in WORKS.into_iter().enumerate() {
        let first = group * WIDTHS.len();
        let label = work.replace("us", " µs").replace("ms", " ms");
        text(f, (x(first + WIDTHS.len() / 2), y(0)), "middle", &label)?;
        for (column, width) in (first..).zip(WIDTHS) {
            text(f, (x(column), y(1)), "middle", &width.to_string())?;
        }
    }
    Ok(())
}

fn tile(f: &mut Formatter<'_>, (x, y): (f64, f64), lead: f64) -> fmt::Result {
    let (width, height) = (CELL_WIDTH - 1.0, ROW_HEIGHT - 1.0);
    let path = format!(
        r#"<path d="M{} {y}h{width}" stroke-width="{height}""#,
        x - width / 2.0
    );
    let colour = if lead < 1.0 { LOSS } else { WIN };
    let strength = lead.log(FULL_COLOUR).abs().min(1.0);
    write!(f, r#"{path} stroke="{PAPER}"/>"#)?;
    write!(f, r#"{path} stroke="{colour}" opacity="{strength:.2}"/>"#)?;

    let decimals = match lead {
        10.0.. => 0,
        0.995.. => 1,
        _ => 2,
    };
    text(f, (x, y), "middle", &format!("{lead:.decimals$}"))
}

/// The middle of a column.
fn x(column: usize) -> f64 {
    let (group, within) = (column / WIDTHS.len(), column % WIDTHS.len());
    PLOT_LEFT + GROUP_WIDTH * group as f64 + CELL_WIDTH * (within as f64 + 0.5)
}

/// The middle of a row, from the top of its panel.
fn y(row: usize) -> f64 {
    ROW_HEIGHT * (row as f64 + 0.5)
}
