//! Tools that are driven by the document alone.

use std::fs;
use std::process::Command;

use super::browser::play;
use super::{bookshop, tools, url};
use crate::support::*;

on_all_engines! {
    fn schemathesis_finds_no_fault_in_the_sample(db: Database) {
        let project = bookshop(&db);
        let gateway = project.serve();
        let checks = "not_a_server_error,status_code_conformance,content_type_conformance,\
            response_headers_conformance,response_schema_conformance";
        let report = tools::succeeds(
            tools::python("schemathesis")
                .args(["run", &format!("{}/openapi.json", url(&gateway)), "--url", &url(&gateway), "--checks", checks])
                .args(["--phases=examples,coverage,fuzzing", "--seed=1", "--max-examples=15", "--request-timeout=120"])
                .args(["--suppress-health-check=all", "--generation-database=none", "--no-color"])
                .current_dir(project.path("")),
        );
        assert!(report.contains("generated") && !report.contains("No test cases"), "{report}");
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
