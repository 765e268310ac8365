//! Reads a file of any size in blocks of bounded size that never end inside a word.

use std::fs::File;
use std::io::{self, Read};

use crate::vocabulary::{KEY_BYTES, is_space};

/// Large enough to hide the cost of a hand-over between threads and to give `par` several
/// pieces, and small enough that all files in flight together hold only tens of megabytes.
const BLOCK_BYTES: usize = 1 << 20;

/// The part of a file that has not been handed out yet.
pub struct Blocks {
    file: File,
    /// The start of the word that the last read ended in.
    unfinished: Vec<u8>,
}

impl Blocks {
    pub fn new(file: File) -> Self {
        let unfinished = Vec::new();
        Self { file, unfinished }
    }

    /// Blocks the thread to read. Returns whole words, and the rest of the file if there is any.
    pub fn read(self) -> io::Result<(Vec<u8>, Option<Self>)> {
        let (file, mut block) = (self.file, self.unfinished);
        let read = (&file).take(BLOCK_BYTES as u64).read_to_end(&mut block)?;
        if read < BLOCK_BYTES {
            return Ok((block, None));
        }
        let last_space = block.iter().rposition(|&byte| is_space(byte));
        let mut unfinished = block.split_off(last_space.map_or(0, |space| space + 1));
        // Only a word's start matters, so even a file that is one endless word stays bounded.
        unfinished.truncate(KEY_BYTES);
        Ok((block, Some(Self { file, unfinished })))
    }
}
