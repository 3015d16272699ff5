//! `init`, the container files and the health probe.
