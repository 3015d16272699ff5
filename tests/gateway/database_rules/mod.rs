//! Session context, audit and the console.
