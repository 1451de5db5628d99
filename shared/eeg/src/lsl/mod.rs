//! lsl.
