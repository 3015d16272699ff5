//! Tables in `querygate routes`, and in what a reload reports.

use crate::support::*;

const CONFIG: &str = "
dbs:
  - name: db
    type: ${ENGINE}
    dsn: ${DSN}
    tables:
      - {name: author}
      - {name: book, max_rows: 10, grants: [{to: public, can: [read, delete], where: stock > 0}]}
";

#[test]
fn the_listing_has_a_line_for_each_path() {
    let db = Database::sqlite();
    db.add_books();
    let listing = db.project_from(CONFIG).run(&["routes"]).succeeds().stdout;
    let lines = listing.lines().filter(|line| line.contains("/api/db/book"));
    assert_eq!(
        lines.map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect::<Vec<_>>(),
        [
            "GET,DELETE /api/db/book public (the table's filters and options)",
            "GET,DELETE /api/db/book/{id} public id: integer"
        ]
    );
}

on_all_engines! {
    fn a_reload_names_the_tables_whose_policy_or_columns_changed(db: Database) {
        db.add_books();
        let project = db.project_from(CONFIG);
        let gateway = project.start(&["serve", "--port", "0", "--no-watch"]);
        let changed = || gateway.request("POST", "/admin/reload").send().has_status(200).json()["changed"].clone();
        let book = json!(["/api/db/book", "/api/db/book/{id}"]);
        project.write("gateway.yaml", format!("# Moved down a line.\n{}", project.read("gateway.yaml")));
        assert_eq!(changed(), json!([]));
        let edits = [
            ("stock > 0", "stock > 1"),
            ("max_rows: 10", "max_rows: 20"),
            ("max_rows", "hide: [published], max_rows"),
            ("max_rows", "columns: {title: {minLength: 1}}, max_rows"),
            ("where:", "max_affected: 5, where:"),
            ("where:", "hide: [in_print], where:"),
        ];
        for (old, new) in edits {
            project.write("gateway.yaml", project.read("gateway.yaml").replace(old, new));
            assert_eq!(changed(), book, "{new}");
        }
        db.exec("alter table book add column isbn varchar(13)");
        assert_eq!(changed(), book);
    }
}
