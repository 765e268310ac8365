//! Shares standard error between messages and a progress line that is drawn only on a terminal.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::mem;

/// Standard error. Failed writes are ignored, since there is nowhere left to report them.
pub struct Console {
    is_terminal: bool,
    /// The width of the progress line on the screen, or zero.
    drawn: usize,
}

impl Console {
    pub fn new() -> Self {
        Self {
            is_terminal: io::stderr().is_terminal(),
            drawn: 0,
        }
    }

    /// Draws the progress line over the last one, which is never longer, as counts only grow.
    pub fn show_progress(&mut self, words: u64, files: u64) {
        if self.is_terminal {
            let line = format!("counting: {words} words, {files} files");
            self.drawn = line.len();
            write(&format!("\r{line}"));
        }
    }

    /// Blanks the progress line with spaces, which needs no escape codes from the terminal.
    pub fn clear_progress(&mut self) {
        let width = mem::take(&mut self.drawn);
        if width > 0 {
            write(&format!("\r{:width$}\r", ""));
        }
    }

    /// Prints `message` on a line of its own.
    pub fn say(&mut self, message: impl Display) {
        self.clear_progress();
        write(&format!("{message}\n"));
    }

    /// Prints `problem` after the program's name.
    pub fn warn(&mut self, problem: impl Display) {
        self.say(format_args!("wordcount: {problem}"));
    }
}

fn write(text: &str) {
    _ = io::stderr().write_all(text.as_bytes());
}
