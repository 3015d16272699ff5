//! Pools, timeouts and hang-ups.
