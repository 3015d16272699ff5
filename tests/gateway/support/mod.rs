//! Databases, projects and running gateways for the tests.
