//! The `mi-record` program.

fn main() {}
