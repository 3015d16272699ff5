//! Migrations are applied once each, in name order.

use crate::support::*;

const TABLE: &str = "-- Notes; with a semicolon.\ncreate table note (\n  body varchar(50)\n);\n";
const ROWS: &str = "insert into note values ('a; {b} :c ?');\ninsert into note values ('d')\n";

fn project(db: &Database) -> Project {
    db.project_with("migrations: migrations", "- {name: list, sql: select body from note order by body}")
        .file("migrations/002_rows.sql", ROWS)
        .file("migrations/001_table.sql", TABLE)
        .file("migrations/README.md", "Not SQL.")
}

/// The files that `migrate --status` calls pending.
#[track_caller]
fn pending(project: &Project) -> Vec<String> {
    let status = project.run(&["migrate", "--status"]).succeeds().stdout;
    assert!(status.contains("001_table") && status.contains("002_rows"), "{status}");
    let words = status.lines().filter(|line| line.contains("pending")).flat_map(str::split_whitespace);
    words.filter(|word| word.ends_with(".sql")).map(|word| word.rsplit('/').next().unwrap().to_owned()).collect()
}

on_all_engines! {
    fn migrate_and_serve_apply_what_is_pending(db: Database) {
        let project = project(&db);
        assert_eq!(pending(&project), ["001_table.sql", "002_rows.sql"]);
        assert!(db.tables().is_empty());

        project.run(&["migrate"]).succeeds();
        project.run(&["migrate"]).succeeds();
        assert_eq!(db.tables(), ["note", "querygate_migrations"]);
        project.check().succeeds();

        project.write("migrations/003_more.sql", "insert into note values ('e');");
        assert_eq!(pending(&project), ["003_more.sql"]);
        assert_eq!(project.serve().query("list").column("body"), json!(["a; {b} :c ?", "d", "e"]));
        assert!(pending(&project).is_empty());
    }

    fn check_applies_nothing(db: Database) {
        let project = project(&db);
        if db.engine == Engine::Sqlite {
            project.check().succeeds();
            project.write("migrations/003_rename.sql", "alter table note rename body to words");
            project.check().fails_with(&["body"]);
            assert_eq!(std::fs::read(db.path()).unwrap(), b"");
        } else {
            project.check().fails_with(&["migrate"]);
        }
        assert!(db.tables().is_empty());
    }

    fn baseline_records_without_running(db: Database) {
        db.exec(TABLE);
        let project = project(&db);
        project.run(&["migrate", "--baseline"]).succeeds();
        assert!(pending(&project).is_empty());
        assert_eq!(project.serve().query("list").result(), json!([]));
    }

    fn an_edited_file_is_an_error_but_line_ends_are_no_edit(db: Database) {
        let project = project(&db);
        project.run(&["migrate"]).succeeds();
        project.write("migrations/001_table.sql", format!("\u{feff}{}", TABLE.replace('\n', "\r\n")));
        project.run(&["migrate"]).succeeds();

        project.write("migrations/001_table.sql", TABLE.replace("50", "60"));
        project.write("migrations/003_more.sql", "insert into note values ('e')");
        for arguments in [&["migrate"][..], &["check"], &["serve", "--port", "0"]] {
            project.run(arguments).fails_with(&["001_table.sql"]);
        }
        assert_eq!(db.value("select count(*) from note"), "2");
    }

    fn a_failed_migration_is_undone_and_can_be_fixed(db: Database) {
        let project = project(&db)
            .file("migrations/003_more.sql", "insert into note values ('e');\ninsert into nowhere values (1);")
            .file("migrations/004_last.sql", "insert into note values ('f')");
        project.run(&["migrate"]).fails_with(&["003_more.sql", "nowhere"]);
        assert_eq!(pending(&project), ["003_more.sql", "004_last.sql"]);
        assert_eq!(db.value("select count(*) from note"), "2");

        project.write("migrations/003_more.sql", "insert into note values ('e')");
        project.run(&["migrate"]).succeeds();
        assert_eq!(db.value("select count(*) from note"), "4");
    }

    fn processes_that_start_together_migrate_once(db: Database) {
        let project = project(&db);
        std::thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| project.run(&["migrate"]).succeeds());
            }
        });
        assert_eq!(db.value("select count(*) from note"), "2");
        assert_eq!(db.value("select count(*) from querygate_migrations"), "2");
    }
}
