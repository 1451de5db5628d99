//! The `mi-train` program.

fn main() {}
