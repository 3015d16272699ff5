//! `querygate openapi`

use std::path::Path;

use super::{Failed, load, print_line};
use crate::compile::Purpose;
use crate::diagnostic::Diagnostic;
use crate::openapi::{self, Reader};

#[derive(clap::Args)]
pub struct Args {}

pub(super) async fn run(config: &Path, _: Args) -> Result<(), Failed> {
    let snapshot = load(config, Purpose::Check).await?;
    let document = openapi::document(&snapshot, Reader::Operator)
        .map_err(|error| Diagnostic::error(format!("cannot write the document: {error}")))?;
    print_line(format_args!("{document:#}"));
    Ok(())
}
