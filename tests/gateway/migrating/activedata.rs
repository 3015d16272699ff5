//! ActiveData recipes: queries that share their arguments, and recipes that chain them.

use super::add_ferries;
use crate::support::*;

const CONFIG: &str = "
    params:
      coast: {enum: [west, east, north], default: west, description: The coast to report on.}
    dbs:
      - name: db
        type: sqlite
        dsn: ${DSN}
        groups:
          - {name: queries, dir: queries}
          - name: g
            apis:
              - name: fleet
                steps:
                  - {name: ports, call: queries/ports}
                  - call: queries/ferries
                    with: {ports: '{steps.ports.id}', sort: '{sort}'}
                params:
                  sort: {default: name, description: What to sort on.}
              - name: seats
                steps:
                  - {name: ports, call: queries/ports}
                  - sql: select sum(seats) as seats from ferry where port_id in {steps.ports.id}
";

const FERRIES: &str = "---
params:
  sort: {choices: {name: name, smallest: 'seats, id'}}
---
select name from ferry where port_id in {ports} order by {sort}";

#[test]
fn a_recipe_takes_the_arguments_of_its_queries_and_passes_results_on() {
    let db = Database::sqlite();
    add_ferries(&db);
    let project = db
        .project_from(CONFIG)
        .file("queries/ports.sql", "select id from port where coast = {coast}")
        .file("queries/ferries.sql", FERRIES);
    let run = |arguments: &[&str]| project.run(&[&["run", "db/g/fleet"], arguments].concat());

    assert_eq!(run(&["--output", "csv"]).succeeds().stdout, "name\r\nGannet\r\nTern\r\n");
    assert_eq!(run(&["coast=east", "sort=smallest", "--output", "csv"]).stdout, "name\r\nPuffin\r\nPetrel\r\n");
    run(&["coast=south"]).fails_with(&["`coast`"]);
    let help = run(&["--help"]).succeeds().stdout;
    assert!(help.contains("The coast to report on.") && help.contains("What to sort on."), "{help}");

    let gateway = project.serve();
    assert_eq!(gateway.query("seats?coast=east").result(), json!([{"seats": 160}]));
    let form = &gateway.get("/openapi.json").json()["paths"]["/query/db/g/seats"]["get"]["parameters"][0];
    assert_eq!([&form["name"], &form["schema"]["default"]], ["coast", "west"]);
}
