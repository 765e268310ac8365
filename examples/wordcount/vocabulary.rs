//! Splits text into words and keeps their counts, for many jobs at once.
//!
//! Memory grows with the number of distinct words, and not with the amount of text.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::iter;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard};

use skua::par;

/// Longer words are counted like any other, but ranked by their start alone, so that a file
/// without whitespace need not fit in memory. No word that people write comes near this.
pub const LONGEST_WORD: usize = 1024;

/// How much of a word is kept: one byte more than the longest, to tell that it went on.
pub const KEY_BYTES: usize = LONGEST_WORD + 1;

/// The text for one item of the parallel loop: its words fit in a core's cache, and it repeats
/// them often enough that counting it privately saves most visits to the shared tables.
const PIECE_BYTES: usize = 64 << 10;

/// Enough tables that two jobs seldom want the same lock.
const SHARDS: usize = 256;

type Counts = HashMap<Box<[u8]>, u64>;

/// Whether `byte` separates words. `u8::is_ascii_whitespace` leaves out the vertical tab.
pub fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\n' | b'\x0b' | b'\x0c' | b'\r')
}

/// How often each word has been seen.
pub struct Vocabulary {
    total: AtomicU64,
    shards: Vec<Mutex<Counts>>,
    shard_hasher: RandomState,
}

impl Vocabulary {
    pub fn new() -> Self {
        Self {
            total: AtomicU64::new(0),
            shards: iter::repeat_with(Mutex::default).take(SHARDS).collect(),
            shard_hasher: RandomState::new(),
        }
    }

    /// Counts the words of `text`, in parallel if it is long.
    pub fn add(&self, text: &[u8]) {
        let pieces: Vec<&[u8]> = pieces(text).collect();
        par::for_each(0..pieces.len(), |index| self.add_piece(pieces[index]));
    }

    /// The number of words so far.
    pub fn total(&self) -> u64 {
        self.total.load(Ordering::Relaxed)
    }

    /// The `limit` commonest words with their counts. Ties are in byte order.
    pub fn commonest(&self, limit: usize) -> Vec<(u64, Vec<u8>)> {
        let finalists = par::map(&self.shards, |shard| {
            let counts = lock(shard);
            commonest_of(counts.iter().map(|(word, &n)| (n, &**word)), limit)
        });
        let finalists = finalists.iter().flatten();
        commonest_of(finalists.map(|(n, word)| (*n, word.as_slice())), limit)
    }

    fn add_piece(&self, piece: &[u8]) {
        let mut seen: HashMap<&[u8], u64> = HashMap::new();
        for word in piece.split(|&byte| is_space(byte)) {
            if !word.is_empty() {
                *seen.entry(&word[..word.len().min(KEY_BYTES)]).or_default() += 1;
            }
        }
        self.total.fetch_add(seen.values().sum(), Ordering::Relaxed);
        for (word, times) in seen {
            let shard = self.shard_hasher.hash_one(word) as usize % SHARDS;
            let mut counts = lock(&self.shards[shard]);
            // Not `entry`, which would allocate a key for words that are already there.
            match counts.get_mut(word) {
                Some(count) => *count += times,
                None => _ = counts.insert(word.into(), times),
            }
        }
    }
}

/// Cuts `text` at the first whitespace after every `PIECE_BYTES`.
fn pieces(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    iter::from_fn(move || {
        let end = (PIECE_BYTES..text.len()).find(|&index| is_space(text[index]));
        let piece;
        (piece, text) = text.split_at(end.unwrap_or(text.len()));
        (!piece.is_empty()).then_some(piece)
    })
}

fn commonest_of<'a>(
    words: impl Iterator<Item = (u64, &'a [u8])>,
    limit: usize,
) -> Vec<(u64, Vec<u8>)> {
    let mut ranked: Vec<_> = words.collect();
    ranked.sort_unstable_by_key(|&(count, word)| (Reverse(count), word));
    let best = ranked.into_iter().take(limit);
    best.map(|(count, word)| (count, word.to_vec())).collect()
}

fn lock(shard: &Mutex<Counts>) -> MutexGuard<'_, Counts> {
    shard.lock().expect("nothing panics while holding a shard")
}
