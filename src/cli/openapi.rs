//! `querygate openapi`

use std::path::Path;

use super::Failed;

#[derive(clap::Args)]
pub struct Args {}

pub(super) async fn run(config: &Path, args: Args) -> Result<(), Failed> {
    unimplemented!()
}
