//! Tells how a file is encoded, and turns it into the bytes that the plain file would have.

use std::char::REPLACEMENT_CHARACTER;

use crate::vocabulary::is_space;

const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";

/// How much of a file with no mark is looked at.
const SAMPLE_BYTES: usize = 4096;

/// Reads one code unit of UTF-16, in one byte order.
type Order = fn([u8; 2]) -> u16;

const ORDERS: [Order; 2] = [u16::from_le_bytes, u16::from_be_bytes];

/// Decodes a file a part at a time, wherever the parts are cut.
pub enum Decoder {
    /// UTF-8, or anything else whose spaces are ASCII's.
    Plain,
    Utf16 {
        order: Order,
        /// The start of the character that the last part ended in.
        unfinished: Vec<u8>,
    },
}

impl Decoder {
    /// Chooses by the first part of a file, and takes any byte-order mark off it.
    pub fn detect(start: &mut Vec<u8>) -> Self {
        let is_marked = |order: &Order| units(start, *order).next() == Some(0xfeff);
        let (mark, order) = match ORDERS.into_iter().find(is_marked) {
            Some(order) => (2, Some(order)),
            None if start.starts_with(UTF8_MARK) => (UTF8_MARK.len(), None),
            None => (0, ORDERS.into_iter().find(|&order| is_utf16(start, order))),
        };
        start.drain(..mark);
        order.map_or(Self::Plain, |order| Self::Utf16 {
            order,
            unfinished: Vec::new(),
        })
    }

    /// Adds `part` to `text`. A lone surrogate, or an odd byte at the very end, becomes U+FFFD.
    pub fn decode(&mut self, part: &[u8], is_last: bool, text: &mut Vec<u8>) {
        let Self::Utf16 { order, unfinished } = self else {
            return text.extend_from_slice(part);
        };
        let mut bytes = [unfinished, part].concat();
        let mut whole = bytes.len() / 2 * 2;
        let last_unit = units(&bytes, *order).next_back();
        if !is_last && last_unit.is_some_and(|unit| (0xd800..0xdc00).contains(&unit)) {
            whole -= 2;
        }
        *unfinished = bytes.split_off(whole);

        let characters = char::decode_utf16(units(&bytes, *order));
        let characters = characters.map(|character| character.unwrap_or(REPLACEMENT_CHARACTER));
        let odd_byte = (is_last && !unfinished.is_empty()).then_some(REPLACEMENT_CHARACTER);
        text.extend_from_slice(String::from_iter(characters.chain(odd_byte)).as_bytes());
    }
}

fn units(bytes: &[u8], order: Order) -> impl DoubleEndedIterator<Item = u16> {
    let pairs = bytes.chunks_exact(2);
    pairs.map(move |pair| order([pair[0], pair[1]]))
}

/// Whether a file with no mark is plainly UTF-16: it is well formed, has no control character but
/// spaces, and either is mostly ASCII, or has spaces and would be no text as UTF-8.
fn is_utf16(start: &[u8], order: Order) -> bool {
    let sample = &start[..start.len().min(SAMPLE_BYTES)];
    let (mut ascii, mut spaces) = (0, 0);
    let mut characters = char::decode_utf16(units(sample, order)).peekable();
    while let Some(character) = characters.next() {
        match character {
            Ok(space) if u8::try_from(space).is_ok_and(is_space) => spaces += 1,
            Ok(control) if control.is_control() => return false,
            Ok(other) => ascii += usize::from(other.is_ascii()),
            // The sample may end inside a character.
            Err(_) if characters.peek().is_none() => {}
            Err(_) => return false,
        }
    }
    let count = sample.len() / 2;
    // One in 32 is fewer than prose has, and far more than chance gives a binary file.
    let is_spaced = spaces > 0 && spaces * 32 >= count;
    let is_plain = || str::from_utf8(sample).is_ok_and(|text| !text.contains(is_stray_control));
    (count >= 2 && (ascii + spaces) * 2 > count) || (is_spaced && !is_plain())
}

/// Whether it is a control character other than NUL and the spaces.
fn is_stray_control(character: char) -> bool {
    character.is_control() && character != '\0' && !character.is_whitespace()
}
