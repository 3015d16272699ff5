//! `querygate routes`

use std::path::Path;

use super::{Failed, load, print_line};
use crate::compile::{Handler, Purpose, Route};
use crate::endpoint::Parameter;

pub(super) async fn run(config: &Path) -> Result<(), Failed> {
    let snapshot = load(config, Purpose::Check).await?;
    let heading = ["METHODS", "PATH", "PARAMETERS"].map(str::to_owned);
    let rows: Vec<_> = [heading].into_iter().chain(snapshot.routes.routes().iter().map(row)).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or_default();
    let (methods_width, path_width) = (width(0), width(1));
    for [methods, path, parameters] in &rows {
        print_line(format!("{methods:methods_width$}  {path:path_width$}  {parameters}").trim_end());
    }
    Ok(())
}

fn row(route: &Route) -> [String; 3] {
    let methods: Vec<_> = route.methods.iter().map(http::Method::as_str).collect();
    let parameters: Vec<_> = match &route.handler {
        Handler::Endpoint(endpoint) => {
            endpoint.parameters.of_caller().filter(|parameter| !parameter.only_in_items).map(signature).collect()
        }
        _ => Vec::new(),
    };
    [methods.join(","), route.pattern.to_string(), parameters.join(", ")]
}

fn signature(parameter: &Parameter) -> String {
    format!(
        "{}{}: {}",
        parameter.name,
        if parameter.required { "" } else { "?" },
        parameter.json_type().unwrap_or("any")
    )
}
