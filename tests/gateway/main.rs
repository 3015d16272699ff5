//! Tests that drive the real binary against real databases. One binary, because linking is slow.

#[macro_use]
mod support;

mod chinook;
mod cli;
mod config;
mod connections;
mod endpoints;
mod harness;
mod inference;
mod mysql;
mod postgres;
mod sample;
mod service;
mod sqlite;
mod sqlmidway;
mod streaming;
mod timeouts;
