//! Which rows a soft delete takes with it.

use super::kit::*;

on_all_engines! {
    fn a_cascade_finds_its_rows_before_it_writes_any(db: Database) {
        db.exec("
            create table team (id <key>, gone <timestamp>);
            create table member (id <key>, team_id integer, who varchar(9), gone <timestamp>,
                foreign key (team_id) references team (id));
            create table doc (id <key>, team_id integer, parent_id integer, kind varchar(9), gone <timestamp>,
                foreign key (team_id) references team (id), foreign key (parent_id) references doc (id));
            insert into team values (1, null);
            insert into member values (1, 1, 'ada', null);
            insert into doc values (1, 1, null, 'open', null), (2, 1, 1, 'open', null), (3, 1, 1, 'sealed', null);
            update doc set parent_id = 2 where id = 1
        ");
        for order in ["member, doc", "doc, member"] {
            db.exec("update team set gone = null; update member set gone = null; update doc set gone = null");
            let gateway = guarded_project(&db, &"
                - {name: team, soft_delete: {column: gone, cascade: [ORDER]}, grants: [{to: authenticated, can: [delete]}]}
                - name: doc
                  soft_delete: {column: gone, cascade: [doc]}
                  grants:
                    - {to: authenticated, can: [read], where: kind = 'open'}
                    - to: authenticated
                      can: [delete]
                      max_affected: 2
                      where: exists (select 1 from member m where m.team_id = doc.team_id and m.who = {claims.sub} and m.gone is null)
            ".replace("ORDER", order)).serve();
            client(&gateway).by("ada").delete("team/1").has_status(204);
            assert_eq!(db.column("select id from doc where gone is null"), ["3"], "{order}");
            assert_eq!(db.value("select count(gone) from member"), "1");
        }
    }

    fn only_a_table_without_data_of_its_own_loses_its_rows(db: Database) {
        let keys = "primary key (sale_id, item_id), foreign key (sale_id) references sale (id), foreign key (item_id) references item (id)";
        db.exec(&format!("
            create table sale (id <key>, gone <timestamp>);
            create table item (id <key>);
            create table line (sale_id integer, item_id integer, quantity integer, {keys});
            create table link (sale_id integer, item_id integer, added <timestamp>, {keys});
            insert into sale values (1, null); insert into item values (1), (2); insert into link values (1, 1, null), (1, 2, null)
        "));
        let cascading = |child| {
            project(&db, &"
                - {name: sale, soft_delete: {column: gone, cascade: [CHILD]}, grants: [{to: public, can: [delete]}]}
                - {name: link, grants: [{to: public, can: [delete], where: item_id = 1}]}
            ".replace("CHILD", child))
        };
        cascading("line").check().fails_with(&["`line` has no column to mark its rows"]);
        client(&cascading("link").serve()).delete("sale/1").has_status(204);
        assert_eq!(db.column("select item_id from link"), ["2"]);
    }
}

const NOTES: &str = "
    create table note (id integer primary key, title text, owner text, updated_at datetime, deleted_at datetime);
    create table comment (id integer primary key, note_id integer references note, body text, deleted_at datetime);
    insert into note (id, owner) values (1, 'shop'); insert into comment (note_id) values (1)";

#[test]
fn a_child_that_nobody_may_delete_from_is_a_warning() {
    let db = Database::sqlite();
    db.exec(NOTES);
    let tables = "[{name: '*'}, {name: note, soft_delete: {column: deleted_at, cascade: [comment]}, grants: [{to: public, can: [delete]}]}]";
    let project = project(&db, tables);
    project
        .check()
        .succeeds()
        .says(&["no grant on `comment` has `delete`", &project.place_of("gateway.yaml", "comment]")]);
}

#[test]
fn the_manuals_first_example_deletes_a_note() {
    let db = Database::sqlite();
    db.exec(NOTES);
    let example = include_str!("../../../docs/tables.md").split("```").nth(1).unwrap().strip_prefix("yaml").unwrap();
    let project = db.project_from(&example.replace("app.db", "${DSN}"));
    project.check().fails_with(&["SHOP_KEY"]);
    let gateway = project.env("SHOP_KEY", "the-long-secret-test-key-of-shop").serve();
    client(&gateway).by("shop").delete("/api/app/notes/1").has_status(204);
    assert_eq!(db.value("select count(deleted_at) from comment"), "1");
}
