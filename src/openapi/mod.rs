//! Describes the route table as an OpenAPI 3.1 document.
