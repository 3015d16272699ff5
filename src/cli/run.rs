//! `querygate run`

use std::io::{IsTerminal, Write};
use std::net::Ipv4Addr;
use std::path::Path;
use std::sync::Arc;

use clap::CommandFactory;
use http::request::Parts;
use http_body_util::BodyExt;
use serde_json::value::RawValue;

use super::{Cli, Failed, print_line, report, table};
use crate::compile::{Blueprint, Purpose, Snapshot};
use crate::config::Kind;
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::endpoint::Endpoint;
use crate::error::Error;
use crate::output::Body;
use crate::request::{Caller, Request};

#[derive(clap::Args)]
#[command(disable_help_flag = true)]
pub struct Args {
    /// The endpoint, as <db>/<group>/<api>.
    #[arg(required_unless_present = "help")]
    endpoint: Option<String>,
    /// Parameters, as name=text or name:=json. Repeat a name for a list.
    #[arg(value_parser = pair)]
    values: Vec<(String, String)>,
    /// The shape of the result. Default: a table on a terminal, else the endpoint's own.
    #[arg(long, value_parser = ["json", "array", "compact", "meta", "summary", "csv", "ndjson", "table"])]
    output: Option<String>,
    /// Print the SQL and the bound values, and run nothing.
    #[arg(long)]
    explain: bool,
    /// The claims to run with, as a JSON object.
    #[arg(long, value_parser = json_object)]
    claims: Option<Box<RawValue>>,
    /// A header for the SQL to read, as name=value.
    #[arg(long, value_parser = pair)]
    header: Vec<(String, String)>,
    /// Print help; with an endpoint, list its parameters.
    #[arg(short, long)]
    help: bool,
}

fn pair(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("write name=value")?;
    if name.ends_with(':') {
        serde_json::from_str::<&RawValue>(value).map_err(|error| format!("this is not JSON: {error}"))?;
    }
    Ok((name.to_owned(), value.to_owned()))
}

fn json_object(text: &str) -> Result<Box<RawValue>, &'static str> {
    serde_json::from_str::<Box<RawValue>>(text)
        .ok()
        .filter(|json| json.get().starts_with('{'))
        .ok_or("write a JSON object")
}

impl From<Error> for Failed {
    fn from(error: Error) -> Self {
        let others = error.details.iter().skip(1).map(|detail| format!("`{}` {}", detail.param, detail.message));
        // Whoever can run this can read the config, so the cause is no secret.
        others.chain(error.cause.clone()).fold(Diagnostic::error(&error.message), Diagnostic::note).into()
    }
}

pub(super) async fn run(config: &Path, args: Args) -> Result<(), Failed> {
    let Some(name) = &args.endpoint else {
        let mut cli = Cli::command();
        cli.build();
        print_line(
            cli.find_subcommand_mut("run")
                .map(|command| command.render_help().to_string())
                .unwrap_or_default()
                .trim_end(),
        );
        return Ok(());
    };
    let endpoint =
        compile(config, name, if args.explain || args.help { Purpose::Check } else { Purpose::Reload }).await?;
    if args.help {
        print_parameters(&endpoint);
        return Ok(());
    }
    let as_table = args.output.as_deref().map_or(std::io::stdout().is_terminal(), |output| output == "table");
    let (head, body) = http_request(&args, &endpoint, if as_table { Some("compact") } else { args.output.as_deref() })?;
    let caller =
        args.claims.clone().map(|claims| Caller::new("command line".into(), Vec::new(), claims)).unwrap_or_default();
    let request = Request {
        id: "run",
        ip: Ipv4Addr::LOCALHOST.into(),
        caller: &caller,
        head: &head,
        prefix: "",
        route: head.uri.path(),
        path_values: &[],
        body: body.as_bytes(),
        list_limit: usize::MAX / 2,
    };
    if args.explain {
        print_line(endpoint.explain(&request)?.trim_end());
        return Ok(());
    }
    print_body(endpoint.answer(&request).await?.into_body(), as_table).await
}

/// Connects to the endpoint's own db alone, so that the others may be down.
async fn compile(config: &Path, name: &str, purpose: Purpose) -> Result<Arc<Endpoint>, Failed> {
    if name.split('/').count() != 3 {
        let error = Diagnostic::error(format!("there is no endpoint `{name}`"));
        return Err(error.help("name it as <db>/<group>/<api>; unions and tables need the server").into());
    }
    let mut diagnostics = Diagnostics::default();
    let Some(mut blueprint) = Blueprint::read(config, &mut diagnostics).0 else {
        return report(&diagnostics).and(Err(Failed));
    };
    let names: Vec<_> = blueprint
        .dbs
        .iter()
        .flat_map(|db| &db.drafts)
        .filter(|draft| draft.is_served())
        .map(|draft| draft.endpoint.name.to_string())
        .collect();
    blueprint.dbs.retain(|db| name.split('/').next() == Some(&db.name));
    blueprint.unions.clear();
    // No earlier command can have migrated it.
    let purpose = if blueprint.dbs.iter().any(|db| db.settings.is_in_memory()) { Purpose::Start } else { purpose };
    let snapshot = Snapshot::compile(blueprint, None, purpose, &mut diagnostics).await;
    let Some(snapshot) = snapshot else { return report(&diagnostics).and(Err(Failed)) };
    let endpoint = snapshot.dbs.iter().flat_map(|db| &db.endpoints).find(|endpoint| endpoint.name.to_string() == name);
    let unknown =
        || Diagnostic::error(format!("there is no endpoint `{name}`")).suggest(name, names.iter().map(String::as_str));
    Ok(endpoint.filter(|_| names.iter().any(|known| known == name)).ok_or_else(unknown)?.clone())
}

/// Text goes in the query string and JSON in the body, so that both are read just as a request's are.
fn http_request(args: &Args, endpoint: &Endpoint, output: Option<&str>) -> Result<(Parts, String), Diagnostic> {
    let mut query = form_urlencoded::Serializer::new(String::new());
    query
        .extend_pairs(args.values.iter().filter(|(name, _)| !name.ends_with(':')))
        .extend_pairs(output.map(|output| ("_output", output)));
    let members = args
        .values
        .iter()
        .filter_map(|(name, json)| Some(format!("{}:{json}", serde_json::json!(name.strip_suffix(':')?))));
    let members = members.collect::<Vec<_>>().join(",");
    let prefix = if endpoint.kind == Kind::Query { "query" } else { "command" };
    let path =
        percent_encoding::utf8_percent_encode(&endpoint.name.to_string(), percent_encoding::CONTROLS).to_string();
    let request = http::Request::post(format!("/{prefix}/{path}?{}", query.finish()));
    let request = args.header.iter().fold(request, |request, (name, value)| request.header(name, value)).body(());
    let request =
        request.map_err(|error| Diagnostic::error(format!("cannot make a request of these arguments: {error}")))?;
    Ok((request.into_parts().0, if members.is_empty() { members } else { format!("{{{members}}}") }))
}

async fn print_body(mut body: Body, as_table: bool) -> Result<(), Failed> {
    let failed = |error: std::io::Error| Diagnostic::error(format!("the result was cut short: {error}"));
    if as_table {
        print_line(table::from_compact(&body.collect().await.map_err(failed)?.to_bytes()).trim_end());
        return Ok(());
    }
    let mut ends_line = true;
    while let Some(frame) = body.frame().await {
        let bytes = frame.map_err(failed)?.into_data().unwrap_or_default();
        match std::io::stdout().write_all(&bytes) {
            Err(error) if error.kind() == std::io::ErrorKind::BrokenPipe => return Ok(()),
            written => written.map_err(failed)?,
        }
        ends_line = bytes.ends_with(b"\n");
    }
    if !ends_line {
        print_line("");
    }
    Ok(())
}

fn print_parameters(endpoint: &Endpoint) {
    print_line(format_args!(
        "{}{}\n",
        endpoint.name,
        endpoint.description.as_ref().map(|text| format!(": {text}")).unwrap_or_default()
    ));
    let rows = endpoint.parameters.of_caller().filter(|parameter| !parameter.only_in_items).map(|parameter| {
        let choices = parameter.choices().collect::<Vec<_>>().join(" | ");
        let ty = if choices.is_empty() { parameter.json_type().unwrap_or("any").to_owned() } else { choices };
        let need = match &parameter.definition.default {
            Some(default) => format!("default {default}"),
            None => if parameter.required { "required" } else { "optional" }.to_owned(),
        };
        vec![parameter.name.clone(), ty, need, parameter.definition.description.clone().unwrap_or_default()]
    });
    let rows: Vec<_> = rows.collect();
    print_line(
        if rows.is_empty() { "It has no parameters.".to_owned() } else { table::aligned(&rows, &[]) }.trim_end(),
    );
}
