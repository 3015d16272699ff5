//! The MySQL and MariaDB back end.
