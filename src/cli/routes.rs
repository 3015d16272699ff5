//! `querygate routes`

use std::path::Path;

use serde_json::{Value, json};

use super::{Failed, load, print_line};
use crate::access::Allow;
use crate::compile::{Purpose, Route};
use crate::endpoint::Parameter;

#[derive(clap::Args)]
pub struct Args {
    /// Print a JSON list, for scripts.
    #[arg(long)]
    json: bool,
}

pub(super) async fn run(config: &Path, args: Args) -> Result<(), Failed> {
    let snapshot = load(config, Purpose::Check).await?;
    let routes = snapshot.routes.routes();
    if args.json {
        print_line(format_args!("{:#}", routes.iter().map(describe).collect::<Value>()));
        return Ok(());
    }
    let heading = ["METHODS", "PATH", "ALLOW", "PARAMETERS"].map(str::to_owned);
    let rows: Vec<_> = [heading].into_iter().chain(routes.iter().map(row)).collect();
    let [methods_width, path_width, allow_width] =
        [0, 1, 2].map(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or_default());
    for [methods, path, allow, parameters] in &rows {
        print_line(
            format!("{methods:methods_width$}  {path:path_width$}  {allow:allow_width$}  {parameters}").trim_end(),
        );
    }
    Ok(())
}

fn row(route: &Route) -> [String; 4] {
    let allows: Vec<_> = route.policy.requirements().iter().map(ToString::to_string).collect();
    let parameters: Vec<_> = parameters(route).into_iter().map(signature).collect();
    [methods(route).join(","), route.pattern.to_string(), allows.join(" and "), parameters.join(", ")]
}

fn describe(route: &Route) -> Value {
    let allows = route.policy.requirements().into_iter().map(|allow| match allow {
        Allow::Roles(roles) => json!(roles),
        other => json!(other.to_string()),
    });
    let parameters = parameters(route).into_iter().map(
        |parameter| json!({"name": parameter.name, "type": parameter.json_type(), "required": parameter.required}),
    );
    json!({
        "methods": methods(route),
        "path": route.pattern,
        "allow": allows.collect::<Value>(),
        "parameters": parameters.collect::<Value>(),
    })
}

fn methods(route: &Route) -> Vec<&str> {
    route.methods.iter().map(http::Method::as_str).collect()
}

fn parameters(route: &Route) -> Vec<&Parameter> {
    let all = route.endpoint().into_iter().flat_map(|endpoint| endpoint.parameters.of_caller());
    all.filter(|parameter| !parameter.only_in_items).collect()
}

fn signature(parameter: &Parameter) -> String {
    format!(
        "{}{}: {}",
        parameter.name,
        if parameter.required { "" } else { "?" },
        parameter.json_type().unwrap_or("any")
    )
}
