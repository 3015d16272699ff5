//! Tools that are driven by the document alone.

use std::fs;
use std::process::Command;

use super::browser::play;
use super::{bookshop, tools, url};
use crate::support::*;

/// Compiles only if a table's rows keep their types beside the schema that admits any `select`.
const TYPED_TABLES: &str = r#"
import type { paths } from "./api";
type Rows = paths["/api/shop/book"]["get"]["responses"][200]["content"]["application/json"];
export const titles = (rows: Rows): string[] => rows.map((row) => row.title);
"#;

/// `document` is a URL, or a file in the project.
fn schemathesis(project: &Project, gateway: &Gateway, document: &str, more: &[&str]) {
    let checks = "not_a_server_error,status_code_conformance,content_type_conformance,\
        response_headers_conformance,response_schema_conformance";
    let report = tools::succeeds(
        tools::python("schemathesis")
            .args(["run", document, "--url", &url(gateway), "--checks", checks])
            .args(["--seed=1", "--max-examples=15", "--request-timeout=120"])
            .args(["--suppress-health-check=all", "--generation-database=none", "--no-color"])
            .args(more)
            .current_dir(project.path("")),
    );
    assert!(report.contains("generated") && !report.contains("No test cases"), "{report}");
}

/// Random text is seldom a filter or a key, and with `select` any object fits. In this document requests reach the
/// database, and their rows must have the table's own schema.
fn narrowed(mut document: Value) -> Value {
    let schemas = &mut document["components"]["schemas"];
    schemas["TableSelection"] = json!({"not": {}});
    schemas["TableFilter"] = json!({"type": "string", "pattern": r"^(not\.)?(neq|gt|gte|lte)\.[0-9]{1,2}$"});
    for name in ["ShopBookInsert", "ShopBookPatch", "ShopBookReplacement", "ShopOrdersInsert"] {
        schemas[name]["additionalProperties"] = false.into();
        for (column, schema) in schemas[name]["properties"].as_object_mut().unwrap() {
            if column.ends_with("_id") {
                *schema = json!({"type": "integer", "minimum": 1, "maximum": 8});
            }
        }
    }
    for path in document["paths"].as_object_mut().unwrap().values_mut() {
        for operation in path.as_object_mut().unwrap().values_mut() {
            let Some(parameters) = operation.get_mut("parameters").and_then(Value::as_array_mut) else { continue };
            parameters.retain(|one| one["$ref"].is_null() && one["name"] != "ordered_at");
            for id in parameters.iter_mut().filter(|one| one["in"] == "path" && one["name"] == "id") {
                id["schema"] = json!({"type": "integer", "minimum": 1, "maximum": 20});
            }
        }
    }
    document
}

on_all_engines! {
    fn schemathesis_finds_no_fault_in_the_sample(db: Database) {
        let project = bookshop(&db);
        let gateway = project.serve();
        let document = format!("{}/openapi.json", url(&gateway));
        schemathesis(&project, &gateway, &document, &["--phases=examples,coverage,fuzzing"]);
    }

    fn schemathesis_finds_the_samples_rows_as_typed(db: Database) {
        let project = bookshop(&db);
        let gateway = project.serve();
        project.write("narrowed.json", narrowed(gateway.get("/openapi.json").json()).to_string());
        let only_tables = ["--phases=fuzzing", "--mode=positive", "--include-path-regex=^/api/"];
        let options = [&only_tables[..], &["--header", "Prefer: return=representation"]].concat();
        schemathesis(&project, &gateway, "narrowed.json", &options);
    }
}

#[test]
fn the_example_front_end_compiles_and_runs() {
    tools::install("frontend");
    let db = Database::sqlite();
    let shop = bookshop(&db);
    let gateway = shop.serve();

    let (source, copy) = (tools::repository("examples/frontend"), Project::new());
    for name in ["package.json", "tsconfig.json", "vite.config.ts", "index.html", "src/main.ts"] {
        copy.write(name, fs::read(source.join(name)).unwrap());
    }
    std::os::unix::fs::symlink(source.join("node_modules"), copy.path("node_modules")).unwrap();
    copy.write("src/tables.ts", TYPED_TABLES);
    let npm = |script| tools::run(Command::new("npm").args(["run", script]).current_dir(copy.path("")));
    let build = |document: String| {
        copy.write("openapi.json", document);
        let (succeeded, printed) = npm("types");
        assert!(succeeded, "{printed}");
        npm("build")
    };

    let (succeeded, printed) = build(gateway.get("/openapi.json").text);
    assert!(succeeded, "{printed}");
    play("frontend", &gateway, copy.path("dist").to_str().unwrap());

    let config = shop.read("gateway.yaml").replace("as author, published", "as writer, published");
    shop.write("renamed.yaml", config);
    let (succeeded, printed) = build(shop.run(&["openapi", "-c", "renamed.yaml"]).succeeds().stdout);
    assert!(!succeeded && printed.contains("Property 'author' does not exist"), "{printed}");
}
