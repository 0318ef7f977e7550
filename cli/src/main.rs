//! The `sifopt` command.

fn main() {}
