//! The `log` section.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Log {
    /// How lines are written. Default: text.
    #[serde(default)]
    pub format: LogFormat,
    /// Which requests get a line. Default: failures.
    #[serde(default)]
    pub access: AccessLog,
    /// A folder in which `runtime.log` gets a copy of the log.
    pub path: Option<PathBuf>,
    /// The size in MB at which `runtime.log` is rotated. Default, also for 0: 100.
    #[serde(default)]
    pub size: u32,
    /// The days for which a rotated file is kept. Default, also for 0: any age.
    #[serde(default)]
    pub age: u16,
    /// The number of rotated files that are kept. Default, also for 0: all.
    #[serde(default)]
    pub backups: u16,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum LogFormat {
    /// For people.
    #[default]
    Text,
    /// One object a line.
    Json,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum AccessLog {
    /// Every request.
    All,
    /// Requests with a status of 400 or more, and responses that were cut short.
    #[default]
    Failures,
    /// No request. The causes of server errors are still logged.
    Off,
}
