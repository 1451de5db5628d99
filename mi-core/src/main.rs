//! The `mi-core` program.

fn main() {}
