//! Draws the leads in a `versus` table as a bar chart.
//!
//! ```text
//! cargo bench -p skua-benches --bench chart -- docs/benchmarks.md > docs/leads.svg
//! ```
//!
//! The table may be anywhere in the Markdown file, whose path starts from the repository's root.

mod drawing;
mod leads;
mod svg;

use std::process::ExitCode;
use std::{env, fs};

fn main() -> ExitCode {
    let (flags, paths): (Vec<String>, Vec<String>) =
        env::args().skip(1).partition(|arg| arg == "--bench");
    if flags.is_empty() {
        // Started by `cargo test`.
        return ExitCode::SUCCESS;
    }
    match draw(&paths) {
        Ok(svg) => {
            print!("{svg}");
            ExitCode::SUCCESS
        }
        Err(message) => {
            eprintln!("error: {message}");
            ExitCode::FAILURE
        }
    }
}

fn draw(paths: &[String]) -> Result<String, String> {
    let [path] = paths else {
        return Err(
            "usage: cargo bench -p skua-benches --bench chart -- TABLE.md > LEADS.svg".to_owned(),
        );
    };
    let markdown =
        fs::read_to_string(drawing::from_root(path)).map_err(|error| format!("{path}: {error}"))?;
    let leads = leads::parse(&markdown).map_err(|error| format!("{path}: {error}"))?;
    Ok(svg::Chart::new(&leads).to_string())
}
