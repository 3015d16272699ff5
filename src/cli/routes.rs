//! `querygate routes`

use std::path::Path;

use indexmap::IndexMap;
use serde_json::{Value, json};

use super::{Failed, load, print_line};
use crate::access::Allow;
use crate::compile::{Handler, Purpose, Route};
use crate::table::TableRoute;

#[derive(clap::Args)]
pub struct Args {
    /// Print a JSON list, for scripts.
    #[arg(long)]
    json: bool,
}

/// A route, or all those of a table that share a path and their callers.
struct Line<'a> {
    route: &'a Route,
    methods: Vec<&'a str>,
}

struct Input<'a> {
    name: &'a str,
    json_type: Option<&'static str>,
    required: bool,
}

pub(super) async fn run(config: &Path, args: Args) -> Result<(), Failed> {
    let snapshot = load(config, Purpose::Check).await?;
    let routes = lines(snapshot.routes.routes());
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

fn lines(routes: &[Route]) -> Vec<Line<'_>> {
    let mut lines = IndexMap::new();
    for (index, route) in routes.iter().enumerate() {
        let apart = (!matches!(route.handler, Handler::Table(_))).then_some(index);
        let line = lines.entry((&route.pattern, allow(route), apart)).or_insert(Line { route, methods: Vec::new() });
        line.methods.extend(route.methods.iter().map(http::Method::as_str));
    }
    lines.into_values().collect()
}

fn allow(route: &Route) -> String {
    route.policy.requirements().iter().map(ToString::to_string).collect::<Vec<_>>().join(" and ")
}

fn row(Line { route, methods }: &Line) -> [String; 4] {
    let parameters = match &route.handler {
        Handler::Table(TableRoute { by_id: false, .. }) => "(the table's filters and options)".to_owned(),
        _ => parameters(route).iter().map(signature).collect::<Vec<_>>().join(", "),
    };
    [methods.join(","), route.pattern.to_string(), allow(route), parameters]
}

fn describe(Line { route, methods }: &Line) -> Value {
    let allows = route.policy.requirements().into_iter().map(|allow| match allow {
        Allow::Roles(roles) => json!(roles),
        other => json!(other.to_string()),
    });
    let parameters = parameters(route)
        .into_iter()
        .map(|parameter| json!({"name": parameter.name, "type": parameter.json_type, "required": parameter.required}));
    json!({
        "methods": methods,
        "path": route.pattern,
        "allow": allows.collect::<Value>(),
        "parameters": parameters.collect::<Value>(),
    })
}

fn parameters(route: &Route) -> Vec<Input<'_>> {
    if let Handler::Table(TableRoute { table: Some((api, id)), by_id: true, .. }) = &route.handler {
        let table = &api.tables[*id];
        let json_type = if let [id] = table.key[..] { table.columns[id].ty.json_type() } else { Some("string") };
        return vec![Input { name: "id", json_type, required: true }];
    }
    let all = route.endpoint().into_iter().flat_map(|endpoint| endpoint.parameters.of_caller());
    let all = all.filter(|parameter| !parameter.only_in_items);
    all.map(|one| Input { name: &one.name, json_type: one.json_type(), required: one.required }).collect()
}

fn signature(parameter: &Input) -> String {
    format!("{}{}: {}", parameter.name, if parameter.required { "" } else { "?" }, parameter.json_type.unwrap_or("any"))
}
