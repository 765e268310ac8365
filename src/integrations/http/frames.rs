//! Finds out which HTTP/2 streams are open, from the frames that cross the socket.
//!
//! hyper does not tell us. A stream's task ends once its response is queued, which can be long
//! before the response is sent or the request's body has arrived. The nine-byte header of each
//! frame says all that we need (RFC 9113, sections 4.1 and 5.1), so payloads are skipped. Nothing
//! is validated here: hyper answers a bad frame by resetting its stream or closing the connection.

use super::activity::HttpActivity;

const HEADER_SIZE: usize = 9;

// Frame types.
const DATA: u8 = 0;
const HEADERS: u8 = 1;
const RST_STREAM: u8 = 3;
const GOAWAY: u8 = 7;
const CONTINUATION: u8 = 9;

// Flags.
const END_STREAM: u8 = 1;
const END_HEADERS: u8 = 4;

#[derive(Clone, Copy)]
struct Frame {
    kind: u8,
    flags: u8,
    stream: u32,
}

impl Frame {
    /// Whether its sender has nothing more to send on the stream.
    fn is_last(self) -> bool {
        matches!(self.kind, DATA | HEADERS) && self.flags & END_STREAM != 0
    }
}

/// Splits one direction of a connection into frames, however the bytes are divided among calls.
#[derive(Default)]
struct Splitter {
    header: [u8; HEADER_SIZE],
    /// The bytes of the current frame that have been seen, with those of its header.
    seen: usize,
    /// The bytes of all frames that have been seen.
    total: u64,
}

impl Splitter {
    /// Consumes `bytes` up to the end of a frame, and returns that frame, or else consumes all.
    fn next(&mut self, bytes: &mut &[u8]) -> Option<Frame> {
        if self.seen < HEADER_SIZE {
            let start = self.seen;
            let part = self.advance(bytes, HEADER_SIZE);
            self.header[start..self.seen].copy_from_slice(part);
            if self.seen < HEADER_SIZE {
                return None;
            }
        }
        let [high, middle, low, kind, flags, stream @ ..] = self.header;
        let size = HEADER_SIZE + u32::from_be_bytes([0, high, middle, low]) as usize;
        self.advance(bytes, size);
        if self.seen < size {
            return None;
        }
        self.seen = 0;
        Some(Frame {
            kind,
            flags,
            // The top bit is reserved.
            stream: u32::from_be_bytes(stream) & (u32::MAX >> 1),
        })
    }

    /// Consumes and returns as much of `bytes` as lies before offset `end` of the frame.
    fn advance<'a>(&mut self, bytes: &mut &'a [u8], end: usize) -> &'a [u8] {
        let (part, rest) = bytes.split_at(bytes.len().min(end - self.seen));
        *bytes = rest;
        self.seen += part.len();
        self.total += part.len() as u64;
        part
    }
}

struct OpenStream {
    id: u32,
    has_request_ended: bool,
    has_response_ended: bool,
}

/// The streams of one connection that have a request in flight.
#[derive(Default)]
pub(super) struct OpenStreams {
    input: Splitter,
    output: Splitter,
    /// In order of id. hyper resets the streams beyond its limit, which keeps this short.
    open: Vec<OpenStream>,
    /// A stream whose head is still arriving. It is not open yet, or a slow head would never
    /// time out.
    opening: Option<OpenStream>,
    highest_id: u32,
    /// A graceful close sends `GOAWAY` twice. After the second, hyper drops new streams without a
    /// reset, so we would never see them close.
    goaways: u8,
    /// The value of `output.total` after the last frame of a response.
    response_end: u64,
}

impl OpenStreams {
    pub(super) fn note_read(&mut self, mut bytes: &[u8], activity: &HttpActivity) {
        while let Some(frame) = self.input.next(&mut bytes) {
            if frame.kind == HEADERS && frame.stream > self.highest_id {
                self.highest_id = frame.stream;
                let counts = self.goaways < 2 && !activity.ignores_new_streams();
                self.opening = counts.then_some(OpenStream {
                    id: frame.stream,
                    has_request_ended: frame.is_last(),
                    has_response_ended: false,
                });
            } else if let Some(index) = self.find(frame) {
                self.open[index].has_request_ended |= frame.is_last();
                self.close_if_ended(index, frame, activity);
            }
            if matches!(frame.kind, HEADERS | CONTINUATION)
                && frame.flags & END_HEADERS != 0
                && let Some(stream) = self.opening.take()
            {
                self.open.push(stream);
                activity.note_http2_streams(true);
            }
        }
    }

    pub(super) fn note_written(&mut self, mut bytes: &[u8], activity: &HttpActivity) {
        while let Some(frame) = self.output.next(&mut bytes) {
            if frame.kind == GOAWAY {
                self.goaways = self.goaways.saturating_add(1);
            } else if let Some(index) = self.find(frame) {
                self.response_end = self.output.total;
                self.open[index].has_response_ended |= frame.is_last();
                self.close_if_ended(index, frame, activity);
            }
        }
    }

    /// How many bytes have been written since the last one that belongs to a response.
    pub(super) fn written_since_response(&self) -> u64 {
        self.output.total - self.response_end
    }

    fn find(&self, frame: Frame) -> Option<usize> {
        let index = self.open.binary_search_by_key(&frame.stream, |s| s.id);
        index.ok()
    }

    fn close_if_ended(&mut self, index: usize, frame: Frame, activity: &HttpActivity) {
        let stream = &self.open[index];
        if frame.kind == RST_STREAM || (stream.has_request_ended && stream.has_response_ended) {
            self.open.remove(index);
            activity.note_http2_streams(!self.open.is_empty());
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_stream_is_open_from_its_heads_last_byte_to_its_last_frames_last_byte() {
        let head: &[u8] = &[0, 0, 1, 1, 1, 0, 0, 0, 1, 7, 0, 0, 0, 9, 4, 0, 0, 0, 1];
        let response: &[u8] = &[
            0, 0, 1, 1, 4, 0, 0, 0, 1, 7, 0, 0, 2, 0, 1, 0, 0, 0, 1, 7, 7,
        ];
        let reset: &[u8] = &[0, 0, 4, 3, 0, 0, 0, 0, 1, 0, 0, 0, 8];
        type Note = fn(&mut OpenStreams, &[u8], &HttpActivity);
        let ends: [(Note, &[u8]); 3] = [
            (OpenStreams::note_written, response),
            (OpenStreams::note_written, reset),
            (OpenStreams::note_read, reset),
        ];
        for size in 1..=response.len() {
            for (note, end) in ends {
                let (mut streams, activity) =
                    (OpenStreams::default(), HttpActivity::new(Duration::ZERO));
                for part in head.chunks(size) {
                    assert!(!activity.is_in_flight());
                    streams.note_read(part, &activity);
                }
                for part in end.chunks(size) {
                    assert!(activity.is_in_flight());
                    note(&mut streams, part, &activity);
                }
                assert!(!activity.is_in_flight());
            }
        }
    }
}
