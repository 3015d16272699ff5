//! Client TLS, with the levels of verification that libpq and MySQL offer.
