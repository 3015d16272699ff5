//! Reading `gateway.yaml` and the files that it names.
