//! The docs say what the product does.
