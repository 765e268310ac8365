//! Reads a file of any size in blocks of bounded size that never end inside a word.

use std::fs::File;
use std::io::{self, Read};

use crate::encoding::Decoder;
use crate::vocabulary::{KEY_BYTES, is_space};

/// Large enough to hide the cost of a hand-over between threads and to give `par` several
/// pieces, and small enough that all files in flight together hold only tens of megabytes.
const BLOCK_BYTES: usize = 1 << 20;

/// The part of a file that has not been handed out yet.
pub struct Blocks {
    file: File,
    /// Chosen at the first read.
    decoder: Option<Decoder>,
    /// The start of the word that the last read ended in.
    unfinished: Vec<u8>,
}

impl Blocks {
    pub fn new(file: File) -> Self {
        Self {
            file,
            decoder: None,
            unfinished: Vec::new(),
        }
    }

    /// Blocks the thread to read. Returns whole words, and the rest of the file if there is any.
    pub fn read(mut self) -> io::Result<(Vec<u8>, Option<Self>)> {
        let mut part = Vec::new();
        let is_last = (&self.file)
            .take(BLOCK_BYTES as u64)
            .read_to_end(&mut part)?
            < BLOCK_BYTES;
        let decoder = self
            .decoder
            .get_or_insert_with(|| Decoder::detect(&mut part));
        let mut block = self.unfinished;
        decoder.decode(&part, is_last, &mut block);
        if is_last {
            return Ok((block, None));
        }
        let last_space = block.iter().rposition(|&byte| is_space(byte));
        self.unfinished = block.split_off(last_space.map_or(0, |space| space + 1));
        // Only a word's start matters, so even a file that is one endless word stays bounded.
        self.unfinished.truncate(KEY_BYTES);
        Ok((block, Some(self)))
    }
}
