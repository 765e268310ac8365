//! What the pictures in the manual have in common.

use std::fmt::{self, Formatter};
use std::path::{Path, PathBuf};

// There is no background. Each colour has a contrast of 3.5 or more with both white and black.
pub const INK: &str = "#737b85";
pub const WIN: &str = "#2f81f7";
pub const LOSS: &str = "#d2610f";

// Lengths, in pixels.
pub const WIDTH: f64 = 800.0;
const TITLE_MIDDLE: f64 = 20.0;
/// How far the baseline of a text is below its middle.
const BASELINE: f64 = 4.5;

/// Resolves `path` from the root of the repository, which is not where cargo runs a benchmark.
pub fn from_root(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// Starts an SVG document, and writes its title across the top.
pub fn open(f: &mut Formatter<'_>, height: f64, title: &str) -> fmt::Result {
    write!(f, r#"<svg xmlns="http://www.w3.org/2000/svg" role="img" "#)?;
    write!(
        f,
        r#"width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" "#
    )?;
    writeln!(
        f,
        r#"font-family="Helvetica, Arial, sans-serif" font-size="13" fill="{INK}">"#
    )?;
    writeln!(f, "<title>{title}</title>")?;
    text(f, (WIDTH / 2.0, TITLE_MIDDLE), "middle", title)
}

/// Writes one line of text, whose `anchor` (start, middle or end) is at `x`.
pub fn text(
    f: &mut Formatter<'_>,
    (x, middle): (f64, f64),
    anchor: &str,
    content: &str,
) -> fmt::Result {
    let y = middle + BASELINE;
    let content = content.replace('&', "&amp;").replace('<', "&lt;");
    writeln!(
        f,
        r#"<text x="{x:.1}" y="{y}" text-anchor="{anchor}">{content}</text>"#
    )
}
