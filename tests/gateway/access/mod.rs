//! Credentials, roles, rate limits and CORS.
