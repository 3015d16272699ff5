//! The same SQL, with no annotation, gets the same types and behaviour on every engine.

use crate::support::*;

const SHOP: &str = "
    create table author (id <key>, name varchar(10) not null, born date);
    create table book (
        id <key>, title varchar(20) not null, author_id integer, price decimal(8, 2) not null,
        stock integer not null, active boolean not null
    );
    insert into author (name, born) values ('Ann', '1950-03-07'), ('Bo', null), ('Cy', '1990-01-01');
    insert into book (title, author_id, price, stock, active) values
        ('Rivers', 1, 10.25, 3, true), ('Hills', 1, 20.25, 4, false), ('007', 2, 5.75, 0, true),
        ('Lost', null, 1.25, 9, true)";

/// Serves each statement as `q0`, `q1` and so on.
fn serve<'a>(db: &Database, statements: impl IntoIterator<Item = &'a str>) -> Gateway {
    db.exec(SHOP);
    let api = |(number, sql)| format!("- name: q{number}\n  sql: {}\n", json!(sql));
    db.serve(&statements.into_iter().enumerate().map(api).collect::<String>())
}

/// The `parameters` or `columns` that `/info` lists for an endpoint.
fn listed(info: &Value, number: usize, key: &str) -> Vec<Value> {
    let endpoint = info.as_array().unwrap().iter().find(|endpoint| endpoint["api"] == format!("q{number}"));
    endpoint.unwrap()[key].as_array().unwrap().clone()
}

fn text<'a>(entry: &'a Value, key: &str) -> &'a str {
    entry[key].as_str().unwrap_or("unknown")
}

on_all_engines! {
    fn parameters_get_their_types_from_where_they_stand(db: Database) {
        let cases = [
            ("select id from book where id = {a} and title = {b} and price > {c}", "integer string number"),
            ("select id from book where active = {a} and {b} < stock", "boolean integer"),
            ("select id from book where price between {a} and {b}", "number number"),
            ("select id from book where title like {a} order by id limit {b} offset {c}", "string integer integer"),
            ("select author_id from book group by author_id having count(*) > {a}", "integer"),
            ("select author_id from book group by author_id having sum(price) > {a} or avg(stock) > {b}", "number number"),
            ("select id from book where (price, id) > ({a}, {b})", "number integer"),
            ("select id from book where {a} is null or author_id = {a}", "integer"),
            ("select id from author a where exists (select 1 from book where author_id = a.id and stock > {a})", "integer"),
            ("with t (n) as (select count(*) from book) select n from t where n > {a}", "integer"),
            ("select id from book where price > cast({a} as decimal(8, 2)) and length(title) > {b}", "number integer"),
            ("insert into author (id, name) values ({a}, {b})", "integer string"),
            ("insert into author (name) select {a} from book where price > {b}", "string number"),
            ("update book set title = coalesce({a}, title), stock = stock - {b} where id = {c}", "string integer integer"),
            ("update book set price = price * {a} where active = {b}", "number boolean"),
            ("delete from book where author_id in (select id from author where name = {a})", "string"),
        ];
        let info = serve(&db, cases.map(|(sql, _)| sql)).get("/info").result();
        for (number, (sql, expected)) in cases.into_iter().enumerate() {
            let mut parameters = listed(&info, number, "parameters");
            parameters.sort_by(|a, b| text(a, "name").cmp(text(b, "name")));
            let types: Vec<_> = parameters.iter().map(|parameter| text(parameter, "type")).collect();
            assert_eq!(types.join(" "), expected, "{sql}");
        }
    }

    fn text_is_converted_to_the_inferred_type_or_refused(db: Database) {
        let gateway = serve(&db, [
            "select id from book where id = {id}",
            "select id from book where title = {title}",
            "select author_id from book group by author_id having count(*) > {n}",
            "select author_id from book group by author_id having avg(stock) > {n} and count(*) > 1",
            "select id from author where born < {day}",
            "select id from book where active = {active}",
        ]);
        assert_eq!(gateway.query("q0?id=2").column("id"), json!([2]));
        gateway.query("q0?id=2abc").refuses("id");
        assert_eq!(gateway.query("q1?title=007").column("id"), json!([3]));
        assert_eq!(gateway.query_with("q1", json!({"title": 0})).result(), json!([]));
        assert_eq!(gateway.query("q2?n=1").column("author_id"), json!([1]));
        assert_eq!(gateway.query("q3?n=3.4").column("author_id"), json!([1]));
        assert_eq!(gateway.query("q3?n=3.6").result(), json!([]));
        assert_eq!(gateway.query("q4?day=1960-01-01").column("id"), json!([1]));
        gateway.query("q4?day=soon").refuses("day");
        assert_eq!(gateway.query("q5?active=false").column("id"), json!([2]));
    }

    fn a_columns_length_limits_what_is_stored_but_not_what_is_sought(db: Database) {
        let gateway = serve(&db, [
            "update author set name = coalesce({name}, name) where id = 1",
            "select id from author where name = {name}",
        ]);
        gateway.command("q0", json!({"name": "elevenchars"})).refuses("name");
        assert_eq!(gateway.query("q1?name=elevenchars").result(), json!([]));
        gateway.command("q0", json!({"name": "ten chars!"})).result();
        assert_eq!(db.value("select name from author where id = 1"), "ten chars!");
    }

    fn computed_booleans_and_json_read_alike(db: Database) {
        let object = db.engine.pick("json_object", "json_build_object", "json_object");
        let array = db.engine.pick("json_group_array", "json_agg", "json_arrayagg");
        let sql = format!(
            "select stock > 0 as stocked, author_id is null as orphan, coalesce(active, false) as shown,
                 exists (select 1 from author where id = 9) as found, {object}('id', id) as link,
                 coalesce((select {array}(name) from author where id = 1), '[]') as authors,
                 (select sum(stock) from book) as total
             from book where id = 1"
        );
        let row = json!({
            "stocked": true, "orphan": false, "shown": true, "found": false, "link": {"id": 1}, "authors": ["Ann"],
            "total": 16,
        });
        assert_eq!(serve(&db, [sql.as_str()]).query("q0").result(), json!([row]));
    }

    fn exactly_the_columns_that_come_back_null_are_nullable(db: Database) {
        let mut statements = vec![
            "select * from book",
            "select title, name from book left join author a on a.id = author_id",
            "select title, name from book right join author a on a.id = author_id",
            "select * from (select born, id from author) a left join (select author_id as id, title from book) b using (id)",
            "select * from (select id, born from author) a left join (select born, id from author) b using (born, id)",
            "select * from (select born, id from author) a natural left join (select id, title from book where id = 1) b",
            "select b.id, a.name from book x cross join book b right join author a on a.id = b.author_id",
            "select count(*) as n, max(title) as title, coalesce(sum(stock), 0) as stock from book where id < 0",
            "select active, sum(stock) as stock, max(title) as title from book group by active",
            "select (select min(title) from book where author_id = a.id) as title,
                 (select count(*) from book where author_id = a.id) as n from author a",
            "select id, id as other from author union all select id, author_id from book",
            "select case when stock > 0 then title end as a, nullif(stock, 0) as b, stock + 1 as c from book",
            "select lag(id) over (order by id) as a, row_number() over (order by id) as b from book",
            "with recursive n (i) as (select 1 union all select i + 1 from n where i < 3) select i from n",
        ];
        statements.extend(db.engine.pick(
            vec!["select title, count(*) as n from book where id < 0", "select id / stock as a, id from book"],
            vec!["select title, count(*) as n from book group by rollup (title)"],
            vec![
                "select x.id, a.name from book x join book b right join author a on a.id = b.author_id",
                "select title, count(*) as n from book group by title with rollup",
                "select id / stock as a, cast(title as date) as b, id from book",
            ],
        ));
        let gateway = serve(&db, statements.iter().copied());
        let info = gateway.get("/info").result();
        for (number, sql) in statements.iter().enumerate() {
            let response = gateway.query(&format!("q{number}"));
            let columns = listed(&info, number, "columns");
            assert!(!columns.is_empty(), "{sql}");
            for column in columns {
                let has_null = response.column(text(&column, "name")).as_array().unwrap().contains(&Value::Null);
                assert_eq!(column["nullable"], has_null, "{column} in {sql}");
            }
        }
    }
}
