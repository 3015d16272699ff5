//! Reload, readiness, metrics, logs, TLS and shutdown.
