use super::*;

const ADD: &str = "- {name: add, sql: 'insert into note (body) values ({body})'}\n";

fn add_notes(db: &Database) {
    db.exec("create table note (id <key>, body varchar(50) unique)");
}

on_all_engines! {
    fn records_every_write_and_no_value(db: Database) {
        add_notes(&db);
        let apis = format!(
            "{ADD}- {{name: list, sql: select body from note}}\n\
             - {{name: drop, path: '/notes/{{body}}', method: DELETE, sql: 'delete from note where body <> {{body}}'}}"
        );
        let gateway = secured(&db, "audit: true", &apis).serve();
        let odd_name = format!("a\0{}", "é".repeat(300));
        let added = Bearer::of(&gateway, json!({"sub": odd_name})).command("add", json!({"body": "private"}));
        assert_eq!(added.result(), json!({"rowsAffected": 1, "lastInsertId": 1}));
        gateway.command("add", json!({"body": "other"})).result();
        let refused = gateway.command("add", json!({"body": "private"}));
        refused.error(409);
        eventually(|| records(&db).len() == 3);
        assert_eq!(gateway.query("list").header("X-Audit-Id"), None);
        gateway.request("DELETE", "/notes/privately").send().result();

        assert_eq!(records(&db), ["insert committed 1", "insert committed 1", "insert failed 0", "delete committed 2"]);
        let field = |response: &Response, column: &str| {
            db.value(&format!("select {column} from querygate_audit where id = '{}'", response.header("X-Audit-Id").unwrap()))
        };
        assert!(field(&added, "caller").contains("a\u{fffd}éé"));
        assert_eq!(field(&added, "address"), "127.0.0.1");
        assert_eq!(field(&added, "route"), "/command/db/g/add");
        assert_eq!(Some(field(&added, "request_id").as_str()), added.header("X-Request-Id"));
        assert_eq!([field(&refused, "caller"), field(&refused, "error_code")], ["NULL", "unique_violation"]);
        assert!(!format!("{:?}", db.rows("select * from querygate_audit")).contains("private"));
    }

    fn no_write_commits_without_its_record(db: Database) {
        add_notes(&db);
        let gateway = db.project_with("audit: true", ADD).serve();
        db.exec("alter table querygate_audit rename to elsewhere");
        gateway.command("add", json!({"body": "lost"})).error(500);
        assert_eq!(db.value("select count(*) from note"), "0");
        eventually(|| gateway.log().contains("an audit record was not stored"));
    }

    fn records_timeouts_and_hang_ups(db: Database) {
        add_notes(&db);
        let endless = Endless(&db);
        let sql = format!("insert into note (id) values ({})", endless.sql());
        let apis = format!("- {{name: hang, sql: \"{sql}\"}}\n- {{name: late, timeout: 300ms, sql: \"{sql}\"}}");
        let gateway = db.project_with("audit: true\npool: {size: 1}", &apis).serve();
        drop(endless.start(&gateway, "POST", "/command/db/g/hang"));
        eventually(|| records(&db) == ["insert abandoned 0"]);
        assert!(gateway.command("late", json!({})).error(504).header("X-Audit-Id").is_some());
        eventually(|| records(&db) == ["insert abandoned 0", "insert timed_out 0"]);
        assert_eq!(db.value("select count(*) from note"), "0");
    }

    fn the_table_is_created_by_instances_that_start_together_and_never_by_check(db: Database) {
        add_notes(&db);
        let project = db.project_with("audit: true\npool: {wait: 60s}", ADD);
        project.check().succeeds();
        assert_eq!(db.tables(), ["note"]);
        std::thread::scope(|scope| {
            for body in ["a", "b", "c"] {
                let project = &project;
                scope.spawn(move || project.serve().command("add", json!({"body": body})).result());
            }
        });
        assert_eq!(records(&db), ["insert committed 1"; 3]);
    }

    fn a_reload_creates_the_table(db: Database) {
        add_notes(&db);
        let project = db.project(ADD);
        let gateway = project.serve();
        project.write("gateway.yaml", db.project_with("audit: true", ADD).read("gateway.yaml"));
        gateway.post("/admin/reload", json!({})).has_status(200);
        gateway.command("add", json!({"body": "a"})).result();
        assert_eq!(records(&db), ["insert committed 1"]);
    }

    fn a_reload_that_is_refused_creates_no_table(db: Database) {
        add_notes(&db);
        let project = db.project(ADD);
        let gateway = project.start(&["serve", "--port", "0", "--no-watch"]);
        let broken = db.project_with("audit: true", &format!("{ADD}- {{name: bad, sql: select n from nowhere}}"));
        project.write("gateway.yaml", broken.read("gateway.yaml"));
        gateway.post("/admin/reload", json!({})).error(422);
        assert_eq!(db.tables(), ["note"]);
    }

    fn a_write_that_a_stop_cuts_off_is_recorded(db: Database) {
        add_notes(&db);
        let endless = Endless(&db);
        let apis = format!("- {{name: hang, timeout: 10m, sql: \"insert into note (id) values ({})\"}}", endless.sql());
        for (timeout, signals) in [("100ms", &["TERM"][..]), ("10m", &["TERM", "INT"])] {
            let project = db.project_with("audit: true", &apis);
            project.write("gateway.yaml", project.read("gateway.yaml") + &format!("server: {{shutdown: {{timeout: {timeout}}}}}"));
            let gateway = project.serve();
            db.exec("delete from querygate_audit");
            let _socket = endless.start(&gateway, "POST", "/command/db/g/hang");
            for signal in signals {
                gateway.signal(signal);
                eventually(|| gateway.log().contains("stopping"));
            }
            let log = gateway.wait().succeeds().says(&["status=499"]).stderr;
            // On a machine that is too busy to store it in time, it goes to the log.
            assert!(records(&db) == ["insert abandoned 0"] || log.contains("an audit record was not stored"), "{log}");
        }
    }

    fn a_foreign_table_of_that_name_is_refused(db: Database) {
        add_notes(&db);
        db.exec("create table querygate_audit (id integer)");
        db.project_with("audit: true", ADD).check().fails_with(&["has no column `time`"]);
    }
}

#[test]
fn a_callers_role_is_recorded_but_cannot_touch_the_records() {
    let db = Database::postgres();
    let member = role(&db, "member");
    db.exec(&format!(
        "alter default privileges grant all on tables to {member}, public;
         create table note (body text);
         create table committer (name text);
         create function note_committer() returns trigger language plpgsql
             as $$ begin insert into public.committer values (current_user); return null; end $$;
         create constraint trigger late after insert on note initially deferred
             for each row execute function note_committer()"
    ));
    let apis = "
        - {name: add, sql: 'insert into public.note values ({body})'}
        - {name: peek, sql: select caller from public.querygate_audit}
        - {name: wipe, sql: delete from public.querygate_audit}
    ";
    let gateway =
        secured(&db, &format!("audit: true\nsession: {{role: {member}, search_path: pg_catalog}}"), apis).serve();
    for body in ["a", "b"] {
        gateway.command("add", json!({"body": body})).result();
    }
    assert_eq!(db.column("select name from committer"), [member.as_str(); 2]);
    let transactions = |table: &str| db.column(&format!("select xmin from {table} limit 1"));
    assert_eq!(transactions("note"), transactions("querygate_audit"));
    gateway.query("peek").error(403);
    gateway.command("wipe", json!({})).error(403);
    db.exec(&format!("grant all on all tables in schema public to {member}"));
    assert_eq!(gateway.query("peek").result(), json!([]));
    eventually(|| records(&db) == ["insert committed 1", "insert committed 1", "delete failed 0"]);
    assert_eq!(Bearer::admin(&gateway).get("/admin/audit/db/stats").result()["records"], 3);
}

#[test]
fn a_procedure_that_commits_by_itself_has_its_record() {
    let db = Database::mysql();
    add_notes(&db);
    db.exec(
        "create procedure add_twice(a varchar(50), b varchar(50))
         begin insert into note (body) values (a); commit; insert into note (body) values (b); end",
    );
    let apis = "
        - {name: alone, sql: 'call add_twice({a}, {b})'}
        - {name: inTransaction, returns: one, sql: 'call add_twice({a}, {b})'}
    ";
    let gateway = db.project_with("audit: true", apis).serve();
    gateway.command("alone", json!({"a": "1", "b": "1"})).error(409);
    gateway.command("inTransaction", json!({"a": "2", "b": "2"})).error(409);
    gateway.command("alone", json!({"a": "3", "b": "4"})).result();
    assert_eq!(db.column("select body from note order by 1"), ["1", "2", "3", "4"]);
    eventually(|| records(&db).iter().filter(|record| !record.contains("started")).count() == 3);
    assert_eq!(records(&db)[..2], ["call failed ?"; 2]);
    assert!(records(&db)[2].starts_with("call committed"));
}

#[test]
fn a_record_that_a_stop_cannot_store_goes_to_the_log() {
    let db = Database::postgres();
    add_notes(&db);
    let endless = Endless(&db);
    let project = db.project_with(
        "audit: true",
        &format!("- {{name: hang, sql: 'insert into note (id) values ({})'}}", endless.sql()),
    );
    project.write("gateway.yaml", project.read("gateway.yaml") + "server: {shutdown: {timeout: 100ms}}");
    let gateway = project.serve();
    let mut holder = db.connect();
    holder.exec("begin; lock table querygate_audit");
    let _socket = endless.start(&gateway, "POST", "/command/db/g/hang");
    gateway.signal("TERM");
    gateway.wait().succeeds().says(&["an audit record was not stored", "abandoned"]);
}
