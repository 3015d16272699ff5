//! Credentials, roles, rate limits and CORS.

mod commands;
mod config;
mod cors;
mod example;
mod jwks;
mod keys_and_users;
mod kit;
mod limits;
mod matrix;
mod meta;
mod proxies;
mod redis;
mod refusals;
mod tokens;
