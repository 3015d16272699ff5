//! What the loader reads, value by value and position by position. Its messages are tested through the binary.

mod positions;
mod properties;
mod values;

use std::fs;
use std::sync::Arc;

use serde::de::DeserializeOwned;

use super::{Api, Document, Files, Place};
use crate::diagnostic::{Diagnostics, SourceFile};

/// Loads the first of these files, from a folder that holds them all.
fn load(files: &[(&str, impl AsRef<[u8]>)]) -> (Option<Document>, Diagnostics) {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }
    let mut diagnostics = Diagnostics::default();
    let document = Files::new(&folder.path().join(files[0].0)).load(&mut diagnostics);
    (document, diagnostics)
}

#[track_caller]
fn valid(files: &[(&str, impl AsRef<[u8]>)]) -> Document {
    let (document, diagnostics) = load(files);
    assert!(!diagnostics.has_errors(), "{diagnostics}");
    document.unwrap()
}

fn source(text: &str) -> Arc<SourceFile> {
    Arc::new(SourceFile { name: "test.yaml".into(), text: text.into() })
}

fn read<T: DeserializeOwned>(yaml: &str) -> Result<(T, Place), Diagnostics> {
    let mut diagnostics = Diagnostics::default();
    let read = Files::new("gateway.yaml".as_ref()).read_yaml(&source(yaml), 0..yaml.len(), &mut diagnostics);
    read.filter(|_| !diagnostics.has_errors()).ok_or(diagnostics)
}

/// An api with these keys.
#[track_caller]
fn api(keys: &str) -> (Api, Place) {
    read(&format!("name: é\n{keys}")).unwrap_or_else(|errors| panic!("{errors}"))
}
