//! The brain switch as a library.
