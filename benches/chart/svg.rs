//! Laying out the chart. The scale is logarithmic, so twice as fast and half as fast are bars of
//! equal length, on opposite sides of parity.

use std::fmt::{self, Display, Formatter};

use crate::drawing::{self, INK, LOSS, WIN, text};
use crate::leads::Lead;

// Lengths, in pixels.
/// The workloads' names end here.
const NAMES_RIGHT: f64 = 195.0;
const PLOT_LEFT: f64 = 210.0;
/// Leaves room for the label of the longest bar.
const PLOT_RIGHT: f64 = 640.0;
const PLOT_TOP: f64 = 60.0;
const ROW_HEIGHT: f64 = 20.0;
const BAR_HEIGHT: f64 = 13.0;
const GAP: f64 = 8.0;

/// More labels than this would touch.
const MAX_TICKS: i32 = 11;

/// Displays as an SVG document.
pub struct Chart<'a> {
    leads: &'a [Lead<'a>],
    /// The ends of the axis, as powers of two.
    low: i32,
    high: i32,
}

impl<'a> Chart<'a> {
    /// The axis covers every lead, and at least a factor of two on each side of parity.
    pub fn new(leads: &'a [Lead<'a>]) -> Self {
        let powers = || leads.iter().map(|lead| lead.ratio.log2());
        Self {
            leads,
            low: powers().fold(-1.0, f64::min).floor() as i32,
            high: powers().fold(1.0, f64::max).ceil() as i32,
        }
    }

    fn x(&self, ratio: f64) -> f64 {
        let fraction = (ratio.log2() - f64::from(self.low)) / f64::from(self.high - self.low);
        PLOT_LEFT + fraction * (PLOT_RIGHT - PLOT_LEFT)
    }

    fn plot_bottom(&self) -> f64 {
        PLOT_TOP + ROW_HEIGHT * self.leads.len() as f64
    }

    fn axis(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let step = 1 + (self.high - self.low) / MAX_TICKS;
        for power in (self.low..=self.high).filter(|power| power % step == 0) {
            let ratio = 2_f64.powi(power);
            let (x, bottom) = (self.x(ratio), self.plot_bottom());
            let opacity = if power == 0 { 1.0 } else { 0.2 };
            writeln!(
                f,
                r#"<path d="M{x:.1} {PLOT_TOP}V{bottom}" stroke="{INK}" opacity="{opacity}"/>"#
            )?;
            let label = if power < 0 {
                format!("1/{}", ratio.recip())
            } else {
                format!("{ratio}×")
            };
            text(f, (x, PLOT_TOP - ROW_HEIGHT / 2.0), "middle", &label)?;
        }
        Ok(())
    }

    fn bar(&self, f: &mut Formatter<'_>, lead: &Lead<'_>, middle: f64) -> fmt::Result {
        let (parity, tip) = (self.x(1.0), self.x(lead.ratio));
        let colour = if lead.ratio < 1.0 { LOSS } else { WIN };
        writeln!(
            f,
            r#"<path d="M{parity:.1} {middle}H{tip:.1}" stroke="{colour}" stroke-width="{BAR_HEIGHT}"/>"#
        )?;
        text(f, (NAMES_RIGHT, middle), "end", lead.workload)?;
        let label = format!("{}× {}", lead.ratio, lead.best_peer);
        text(f, (parity.max(tip) + GAP, middle), "start", &label)
    }
}

impl Display for Chart<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        const TITLE: &str =
            "skua's lead over the best peer in each row: the peer's cost over skua's";

        drawing::open(f, self.plot_bottom() + GAP, TITLE)?;
        self.axis(f)?;
        for (row, lead) in self.leads.iter().enumerate() {
            self.bar(f, lead, PLOT_TOP + ROW_HEIGHT * (row as f64 + 0.5))?;
        }
        writeln!(f, "</svg>")
    }
}
