//! The types of result columns, and whether they can be null, which a trailing `?` spells.

use super::*;

fn types(analysis: &Analysis) -> Vec<String> {
    analysis.columns.iter().map(|column| spelled(&column.ty)).collect()
}

fn columns(analysis: &Analysis) -> Vec<String> {
    analysis.columns.iter().map(|column| spelled(&column.ty) + if column.nullable { "?" } else { "" }).collect()
}

#[test]
fn expressions_are_typed_only_where_certain() {
    let cases = [
        (ALL, "select 1, 5000000000, 1.50, 1e3, 'a', true, null, ?", "int big dec2 float text boolean any any"),
        (
            ALL,
            "select count(*), sum(stock), sum(price), min(added), max(title) from book",
            "big big dec2 timestamp text80",
        ),
        (ALL, "select sum(case when active then 1 else 0 end), sum(price * stock) from book", "big dec2"),
        (ALL, "select stock + 1, price + 1, price * price, -price, price / 2 from book", "int dec2 dec4 dec2 dec"),
        (LENIENT, "select coalesce(meta, '[]'), ifnull(active, 0), ifnull(active, -1) from book", "json boolean any"),
        (MYSQL, "select binary title, binary (id), cast(id as binary(4)) from book", "any any any"),
        (STANDARD, "select stock / 2, title || 'x' from book", "int text"),
        (MYSQL, "select stock / 2, title || 'x', stock div 2, avg(stock) from book", "dec any big dec"),
        (ALL, "select stock + ?, coalesce(?, title), mystery(id) + 1 from book", "any any any"),
        (
            ALL,
            "select id > 1, meta is null, exists (select 1), not active from book",
            "boolean boolean boolean boolean",
        ),
        (ALL, "select coalesce(price, 0), case when active then title else 'x' end from book", "dec2 text"),
        (LENIENT, "select coalesce(title, 0), coalesce(meta, 'none'), coalesce(active, 2) from book", "any any any"),
        (
            ALL,
            "select id, id, active, null from book union select price, title, 2, added from book",
            "dec2 any any timestamp",
        ),
        (ALL, "select row_number() over (), sum(stock) over (), lag(added) over () from book", "big big timestamp"),
        (LENIENT, "select json_object('a', id), json_array(id), (select json_array(1)) from book", "json json json"),
        (
            SQLITE,
            "select json_group_array(id), json_extract(meta, '$.a'), meta ->> 'a', meta -> 'a' from book",
            "json any any json",
        ),
        (MYSQL, "select json_arrayagg(id), json_extract(meta, '$.a'), meta ->> '$.a' from book", "json json text"),
        (
            SQLITE,
            "select cast(added as date), cast(id as boolean), cast(price as decimal(5, 1)) from book",
            "any any dec",
        ),
        (
            MYSQL,
            "select cast(added as date), cast(id as char), cast(price as decimal(5, 1)) from book",
            "date text dec1",
        ),
        (LENIENT, "select substr(cover, 1), substr(title, 1), concat(mystery(), 'x') from book", "any text any"),
        (
            SQLITE,
            "select round(stock), avg(price), max(id, stock), date(added), rowid from book",
            "float float int date big",
        ),
        (SQLITE, "with n (a, b) as (select 1, 1 union all select a + 0.5, a from n) select * from n", "any any"),
    ];
    check(&cases, types);
}

#[test]
fn stars_expand_in_the_engines_order() {
    let cases = [
        (ALL, "select * from author", "int text40 date?"),
        (ALL, "select o.*, a.name from author a, old.book o", "uuid text40"),
        (
            &[Engine::Postgres, Engine::MySql],
            "select * from (select name, id from author) a join cheap using (id)",
            "int text40 text80?",
        ),
        (SQLITE, "select * from (select name, id from author) a natural join cheap", "text40 int text80?"),
        (STANDARD, "select * from (values (1, 'a'), (2, null)) v", "int text?"),
        (ALL, "select * from author, missing", ""),
        (ALL, "select a.* from author a, missing", "int text40 date?"),
        (ALL, "insert into author (id) values (1) returning *", "int text40 date?"),
        (ALL, "delete from author returning name, id + 1", "text40 int"),
        (SQLITE, "update author set id = 1 from old.book returning *", "int text40 date?"),
        (POSTGRES, "update author set id = 1 from old.book returning *", "int text40 date? uuid"),
        (ALL, "delete from author", ""),
    ];
    check(&cases, columns);
}

#[test]
fn joins_make_the_missing_side_nullable() {
    let cases = [
        (ALL, "select b.id, a.id, name from book b join author a on true", "int int text40"),
        (ALL, "select b.id, a.id, name from book b left join author a on true", "int int? text40?"),
        (ALL, "select b.id, a.id, qty from book b join author a on true right join sale on true", "int? int? int"),
        (ALL, "select b.id, a.id, qty from book b cross join author a right join sale on true", "int? int? int"),
        (MYSQL, "select b.id, a.id, qty from book b join author a right join sale on true", "int? int? int"),
        (STANDARD, "select b.id, a.id from book b full join author a on true", "int? int?"),
        (ALL, "select title, name, qty from book left join (author join sale on true) on true", "text80 text40? int?"),
        (SQLITE, "select title from book, author right join sale on true", "text80?"),
        (POSTGRES, "select title from book, author right join sale on true", "text80"),
        (ALL, "select id, a.id from book left join author a using (id)", "int int?"),
        (ALL, "select t.one from book left join (select 1 as one) t on true", "int?"),
        (SQLITE, "select a.rowid from book left join author a on true", "big?"),
    ];
    check(&cases, columns);
}

#[test]
fn aggregates_are_nullable_unless_a_group_has_rows() {
    let cases = [
        (ALL, "select count(*), sum(stock), coalesce(max(id), 0), 1 from book", "big big? int int"),
        (ALL, "select title, sum(stock), max(author_id) from book group by title", "text80 big int?"),
        (STANDARD, "select sum(stock) filter (where active) from book group by title", "big?"),
        (LENIENT, "select title, id + 1, count(*) from book", "text80? int? big"),
        (LENIENT, "select *, count(*) from author", "int? text40? date? big"),
        (MYSQL, "select title from book order by count(*)", "text80?"),
        (LENIENT, "select title, (select max(b.id) from author) from book b", "text80? int?"),
        (ALL, "select title, (select count(*) from author a where a.id = b.id) from book b", "text80 big"),
        (ALL, "select title, sum(stock) over (rows between 2 preceding and 1 preceding) from book", "text80 big?"),
        (MYSQL, "select title, 'x' k, count(*) from book group by title, k with rollup", "text80? text? big"),
        (POSTGRES, "select title, sum(stock) from book group by rollup (title)", "text80? big?"),
        (POSTGRES, "select title, id from book group by grouping sets ((title), (id))", "text80? int?"),
        (POSTGRES, "select sum(stock) from book group by ()", "big?"),
    ];
    check(&cases, columns);
}

#[test]
fn whatever_else_can_be_null_is_nullable() {
    let cases = [
        (ALL, "select id, title from cheap", "int? text80?"),
        (ALL, "select (select id from book), (select count(*) from book limit 0)", "int? big?"),
        (ALL, "select (select count(*) from book group by id), (select count(*) from book having false)", "big? big?"),
        (ALL, "select id, id from book union all select id, author_id from book", "int int?"),
        (ALL, "select id from book union all select * from missing", "any?"),
        (LENIENT, "select price / stock, stock % id from book", "dec? int?"),
        (POSTGRES, "select price / stock, cast(id as text), cast(meta as int) from book", "dec text int?"),
        (MYSQL, "select cast(title as date), greatest(id, author_id) from book", "date? int?"),
        (ALL, "select case when active then 1 end, nullif(id, 1), coalesce(author_id, id) from book", "int? int? int"),
        (
            ALL,
            "select id = author_id, id in (1, null), id in (1, 2), id = ? from book",
            "boolean? boolean? boolean boolean?",
        ),
        (ALL, "with recursive n (i) as (select 1 union all select i + 1 from n) select i from n", "int"),
        (ALL, "with recursive n (a, b) as (select 1, 1 union all select null, a from n) select * from n", "int? int?"),
    ];
    check(&cases, columns);
}

#[test]
fn a_columns_comment_follows_it() {
    let sql = "select t.x, upper(t.x) from (select title as x from book) t";
    let columns = analyze(sql, Engine::MySql, &catalog()).columns;
    assert_eq!(
        columns.iter().map(|column| column.comment.as_deref()).collect::<Vec<_>>(),
        [Some("As on the cover."), None]
    );
}
