//! Turns the config and the databases' catalogs into a snapshot that can serve requests.

mod analysis;
