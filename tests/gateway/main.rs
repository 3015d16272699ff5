//! Tests that drive the real binary against real databases. One binary, because linking is slow.

#[macro_use]
mod support;

mod config;
mod connections;
mod harness;
mod inference;
mod mysql;
mod postgres;
mod sqlite;
