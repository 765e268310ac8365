//! What a client may ask of the server. The rustdoc of `serve` states each of these.

use std::time::Duration;

/// The pause after a failed `accept`. The usual cause is a lack of descriptors, which lasts until
/// one is closed, so trying at once would spin. Twenty tries a second cost nothing.
pub(super) const ACCEPT_PAUSE: Duration = Duration::from_millis(50);

/// The bytes of a request's head: room for many cookies, and a sixth of what hyper would let each
/// HTTP/1 client hold. It is also the most that such a connection buffers of a body.
pub(super) const MAX_HEAD: u32 = 64 << 10;

/// The streams of one HTTP/2 connection. It is hyper's default, which hyper is free to change.
pub(super) const MAX_STREAMS: u32 = 200;

/// How long a connection is kept with no request in flight. It is hyper's own default for a head,
/// and leaves a poor link time for several retransmissions.
pub(super) const IDLE_TIMEOUT: Duration = Duration::from_secs(30);

/// How long a closing connection waits for bytes that are probably on their way: 2 s, which covers
/// a round trip and a retransmission. It is a fraction so that tests shorten both times together.
pub(super) fn grace(idle_timeout: Duration) -> Duration {
    idle_timeout / 15
}
