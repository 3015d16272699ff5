//! `querygate run`.

use crate::support::*;

const APIS: &str = "
    - name: find
      description: Books by number.
      sql: select title, stock from book where id in {ids} order by {sort}
      params:
        ids: {description: Their numbers.}
        sort: {choices: {id: id, title: title}, default: id}
    - name: add
      sql: insert into book (title, published) values ({title}, {year})
";

on_all_engines! {
    fn an_endpoint_runs_with_no_server(db: Database) {
        db.add_books();
        let project = db.project(APIS);
        let run = |arguments: &[&str]| project.run(&[&["run"], arguments].concat());
        assert_eq!(run(&["db/g/find", "ids=1"]).succeeds().stdout, "{\"result\":[{\"title\":\"Emma\",\"stock\":3}]}\n");
        assert_eq!(run(&["db/g/find", "ids=1", "ids=3", "--output", "csv"]).stdout, "title,stock\r\nEmma,3\r\nNostromo,7\r\n");

        let explained = run(&["db/g/add", "title=O'Brien", "year:=null", "--explain"]).succeeds().stdout;
        assert!(explained.starts_with("insert into book") && explained.ends_with("-- 1 = \"O'Brien\"\n-- 2 = null\n"), "{explained}");
        assert_eq!(db.value("select count(*) from book"), "4");
        run(&["db/g/add", "title=源氏\u{1b}", "year=1008"]).succeeds();
        assert_eq!(
            run(&["db/g/find", "ids:=[1,5]", "--output", "table"]).stdout,
            "title       stock\n-----       -----\nEmma            3\n源氏\\u{1b}      0\n(2 rows)\n"
        );

        let help = run(&["db/g/find", "--help"]).succeeds().stdout;
        assert!(["Books by number.", "required", "Their numbers.", "id | title"].iter().all(|text| help.contains(text)), "{help}");
        run(&["db/g/find", "ids=x"]).fails_with(&["`ids`"]);
        run(&["db/g/fnd"]).fails_with(&["did you mean `db/g/find`"]);
        run(&["db/g/find", "ids"]).exits(2);
        assert!(run(&["--help"]).succeeds().stdout.contains("--explain"));
    }
}

#[test]
fn a_database_in_memory_is_migrated_for_the_run_and_a_file_is_not() {
    let project = |dsn: &str| {
        let db = format!("name: db, type: sqlite, dsn: '{dsn}', migrations: schema");
        Project::new()
            .file(
                "gateway.yaml",
                format!("dbs: [{{{db}, groups: [{{name: g, apis: [{{name: all, sql: select n from t}}]}}]}}]"),
            )
            .file("schema/1.sql", "create table t (n integer); insert into t values (7);")
    };
    assert_eq!(project(":memory:").run(&["run", "db/g/all"]).succeeds().stdout, "{\"result\":[{\"n\":7}]}\n");
    project("new.db").run(&["run", "db/g/all"]).fails_with(&["only `serve` and `migrate` create it"]);
    project(":memory:").run(&["run", "union/all"]).fails_with(&["unions and tables need the server"]);
}
