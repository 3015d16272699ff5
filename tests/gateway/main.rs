//! Tests that drive the real binary against real databases. One binary, because linking is slow.

#[macro_use]
mod support;

mod access;
mod chinook;
mod cli;
mod composition;
mod config;
mod connections;
mod database_rules;
mod deployment;
mod endpoints;
mod faults;
mod harness;
mod inference;
mod manual;
mod migrating;
mod mysql;
mod openapi;
mod operations;
mod postgres;
mod sample;
mod service;
mod sqlite;
mod sqlmidway;
mod streaming;
mod table_protocol;
mod tables;
mod timeouts;
