//! The command line.

mod check;
mod migrations;
mod usage;
