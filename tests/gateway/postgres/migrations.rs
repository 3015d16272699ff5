//! Migration scripts that manage their own transaction or session, or cannot run in a transaction.

use crate::support::*;

fn project(db: &Database, scripts: &[&str]) -> Project {
    let project = db.project_with("migrations: schema", "- name: ask\n  sql: select 1 as n");
    scripts.iter().enumerate().fold(project, |project, (index, sql)| project.file(&format!("schema/{index}.sql"), sql))
}

fn recorded(db: &Database) -> Vec<String> {
    db.column("select name from public.querygate_migrations order by name")
}

#[test]
fn a_scripts_own_commit_does_not_split_it() {
    let db = Database::postgres();
    let project =
        project(&db, &["begin; create table a (); commit;", "BEGIN; create table b (); COMMIT;\nselect nope;"]);
    project.run(&["migrate"]).fails_with(&[&project.place_of("schema/1.sql", "nope")]);
    assert_eq!(recorded(&db), ["0.sql"]);
    assert_eq!(db.column("select tablename from pg_tables where tablename in ('a', 'b')"), ["a"]);
}

#[test]
fn settings_end_with_their_script() {
    let db = Database::postgres();
    let dump = "select set_config('search_path', '', false); create table public.a (); set role pg_monitor";
    project(&db, &[dump, "create table b ()"]).run(&["migrate"]).succeeds();
    assert_eq!(recorded(&db), ["0.sql", "1.sql"]);
    assert_eq!(
        db.value("select schemaname from pg_tables where tablename = 'b' and tableowner = session_user"),
        "public"
    );
}

#[test]
fn function_bodies_stay_whole() {
    let db = Database::postgres();
    let script = "
        create function one() returns int language plpgsql as $body$ begin return 1; end; $body$;
        create function two() returns int begin atomic select 0; select case when true then 2 end; end;";
    project(&db, &[script]).run(&["migrate"]).succeeds();
    assert_eq!(db.value("select one() + two()"), "3");
}

#[test]
fn a_statement_that_refuses_a_transaction_runs_when_alone() {
    let db = Database::postgres();
    let project = project(&db, &["create table a (n int)", "select 1;\ncreate index concurrently by_n on a (n);"]);
    project.run(&["migrate"]).fails_with(&["alone in a migration file", &project.place_of("schema/1.sql", "create")]);
    project.write("schema/1.sql", "-- without blocking writes\ncreate index concurrently by_n on a (n);");
    project.run(&["migrate"]).succeeds();
    assert_eq!(recorded(&db), ["0.sql", "1.sql"]);
    assert_eq!(db.column("select indexname from pg_indexes where tablename = 'a'"), ["by_n"]);
}

#[test]
fn what_cannot_work_is_refused_before_anything_runs() {
    let db = Database::postgres();
    for (statement, cause) in [("rollback", "without a commit"), ("copy a (n) from stdin", "use insert")] {
        project(&db, &[&format!("create table a (n int); {statement};")]).run(&["migrate"]).fails_with(&[cause]);
    }
    assert!(recorded(&db).is_empty());
    assert_eq!(db.value("select to_regclass('a')"), "NULL");
}
