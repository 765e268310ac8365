//! What the attribute macros expand to. It is no part of the public interface.
