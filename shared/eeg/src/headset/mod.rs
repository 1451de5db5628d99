//! headset.
