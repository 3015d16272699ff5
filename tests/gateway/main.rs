//! Tests that drive the real binary against real databases. One binary, because linking is slow.

mod config;
mod connections;
mod inference;
mod mysql;
mod postgres;
mod sqlite;
mod support;
