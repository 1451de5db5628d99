//! The `mi-diagnostic` program.

fn main() {}
