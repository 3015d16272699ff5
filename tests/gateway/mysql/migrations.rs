//! Migrations on an engine whose DDL commits by itself.

use crate::support::*;

const WARNING: &str = "may have taken effect";

fn project(db: &Database, scripts: &[&str]) -> Project {
    let project = db.project_with("migrations: migrations", "- {name: one, sql: select 1 as one}");
    for (index, script) in scripts.iter().enumerate() {
        project.write(&format!("migrations/{}.sql", index + 1), script);
    }
    project
}

fn recorded(db: &Database) -> Vec<String> {
    db.column("select concat(name, if(applied_at is null, ' unfinished', '')) from querygate_migrations order by name")
}

#[test]
fn triggers_and_procedures_need_no_delimiter_but_may_have_one() {
    let db = Database::mysql();
    let plain = "
        create table t (n int, note text); -- it's; a comment
        create trigger doubled before insert on t for each row begin
          if new.n > 0 then set new.n = new.n * 2; end if;
          set new.note = case when new.n > 2 then 'big;' else 'small;' end;
        end;
        create procedure fill() begin
          declare i int default 0;
          again:loop set i = i + 1; insert into t (n) values (i); if i = 2 then leave again; end if; end loop;
          select i;
        end;
        call fill();
        # The end.";
    let delimited = "DELIMITER $$\r\ncreate procedure add_five() begin insert into t (n) values (5); end$$\r\n\
                     DELIMITER ;\r\ncall add_five();\r\n";
    project(&db, &[plain, delimited, "-- Nothing yet.\n"]).run(&["migrate"]).succeeds();
    assert_eq!(db.column("select concat(n, note) from t order by n"), ["2small;", "4big;", "10big;"]);
    assert_eq!(recorded(&db), ["1.sql", "2.sql", "3.sql"]);
}

#[test]
fn a_script_of_data_is_all_or_nothing() {
    let db = Database::mysql();
    let scripts = ["create table t (n int primary key)", "insert into t values (1);\ninsert into t values (1);"];
    let outcome = project(&db, &scripts).run(&["migrate"]).fails_with(&["2.sql:2:1", "Duplicate entry"]);
    assert!(!outcome.stderr.contains(WARNING));
    assert_eq!(db.value("select count(*) from t"), "0");
    assert_eq!(recorded(&db), ["1.sql"]);
}

#[test]
fn a_failure_after_ddl_says_so_and_can_be_repaired() {
    let db = Database::mysql();
    let start = "create table if not exists t (n int);\ncreate procedure p() begin\n  select 1;\n";
    let project = project(&db, &[&format!("{start}  select from t;\nend;")]);
    project.run(&["migrate"]).fails_with(&["1.sql:4:10", WARNING]);
    assert_eq!(recorded(&db), [""; 0]);
    project.write("migrations/1.sql", format!("{start}end;"));
    project.run(&["migrate"]).succeeds();
    assert_eq!(recorded(&db), ["1.sql"]);
}

#[test]
fn a_failed_script_that_has_committed_rows_is_not_run_again() {
    for (engine, failing) in [("InnoDB", "alter table t add unique (sku)"), ("MyISAM", "select * from nowhere")] {
        let db = Database::mysql();
        db.exec(&format!("create table t (price int, sku int) engine {engine}; insert into t values (5, 7), (6, 7)"));
        let project = project(&db, &[&format!("update t set price = price * 100; {failing}")]);
        project.run(&["migrate"]).fails_with(&[WARNING]);
        project.run(&["migrate"]).fails_with(&["did not finish"]);
        assert_eq!(db.column("select price from t order by price"), ["500", "600"]);
    }
}

#[test]
fn a_script_cut_off_midway_stays_unfinished() {
    let db = Database::mysql();
    let project = project(&db, &["create table t (n int); kill connection_id(); create table u (n int);"]);
    project.run(&["migrate"]).fails_with(&[WARNING]);
    assert_eq!(recorded(&db), ["1.sql unfinished"]);
    project.run(&["migrate"]).fails_with(&["1.sql"]);
}

#[test]
fn one_scripts_settings_do_not_reach_the_next() {
    let db = Database::mysql();
    let first = "create table t (n int); set @n = 1, foreign_key_checks = 0; lock tables t write; use mysql;";
    project(&db, &[first, "insert into t values (coalesce(@n, 0)), (@@foreign_key_checks)"])
        .run(&["migrate"])
        .succeeds();
    assert_eq!(db.column("select n from t"), ["0", "1"]);
}
