use super::*;

/// A sequence counts the attempts, since a rollback does not undo it.
#[test]
fn a_write_is_repeated_after_a_deadlock_and_nothing_else() {
    let db = Database::postgres();
    db.exec(
        "create sequence attempt;
         create table note (n bigint);
         create function fail_until(success bigint, code text) returns bigint language plpgsql as $$ begin
             if nextval('attempt') < success then raise exception using errcode = code; end if;
             return success;
         end $$",
    );
    for keys in ["", "audit: true"] {
        let apis = "- {name: add, sql: 'insert into note values (fail_until({success}, {code}))'}";
        let gateway = db.project_with(keys, apis).serve();
        for (success, code, status, attempts) in
            [(3, "40P01", 200, "3"), (9, "40001", 409, "4"), (2, "P0001", 400, "1")]
        {
            db.exec("alter sequence attempt restart");
            gateway.command("add", json!({"success": success, "code": code})).has_status(status);
            assert_eq!(db.value("select last_value from attempt"), attempts);
        }
    }
    assert_eq!(db.column("select n from note"), ["3", "3"]);
    eventually(|| records(&db) == ["insert committed 1", "insert failed 0", "insert failed 0"]);
}

#[test]
fn a_procedure_that_may_have_committed_is_not_repeated() {
    let db = Database::postgres();
    db.exec(
        "create table note (n integer);
         create procedure half() language plpgsql as $$ begin
             insert into note values (1); commit; raise exception using errcode = '40P01';
         end $$",
    );
    db.serve("- {name: half, sql: call half()}").command("half", json!({})).error(409);
    assert_eq!(db.value("select count(*) from note"), "1");
}
