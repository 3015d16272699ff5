//! The types and roles of parameters.

use super::*;
use crate::sql::Role;

fn types(analysis: &Analysis) -> Vec<String> {
    analysis.params.iter().map(|usage| spelled(&usage.ty)).collect()
}

fn roles(analysis: &Analysis) -> Vec<String> {
    let spell = |role: &Role| match role {
        Role::Compared { operator, column } => format!("{operator:?}({})", column.as_deref().unwrap_or_default()),
        other => format!("{other:?}"),
    };
    analysis.params.iter().map(|usage| spell(&usage.role)).collect()
}

#[test]
fn a_comparison_gives_the_other_sides_type() {
    let cases = [
        (ALL, "select 1 from book where id = ? and ? < price and title <> ?", "int dec text"),
        (ALL, "select 1 from book where added between ? and ? and ? between 1 and price", "timestamp timestamp dec"),
        (ALL, "select 1 from book where id in (?, ?) and ? not in (title, 'x')", "int int text"),
        (ALL, "select 1 from book where ? in (select born from author) and id in (select ?)", "date int"),
        (ALL, "select 1 from book where (price, id) > (?, ?) or (id, title) in ((?, ?))", "dec int int text"),
        (ALL, "select case stock when ? then 1 end, case ? when 'a' then 1 end from book", "int text"),
        (ALL, "select 1 from book having count(*) > ? and sum(price) > ?", "big dec"),
        (MYSQL, "select 1 from book having avg(stock) > ?", "dec"),
        (SQLITE, "select 1 from book having avg(stock) > ?", "float"),
        (MYSQL, "select 1 from book where author_id <=> ? and row(id, title) = row(?, ?)", "int int text"),
        (STANDARD, "select 1 from book where id is distinct from ? and title is not distinct from ?", "int text"),
        (SQLITE, "select 1 from book where id is ? and title is not ? and price == ?", "int text dec"),
        (ALL, "select 1 from book having max(added) > ? and ? = (select min(born) from author)", "timestamp date"),
        (ALL, "select 1 where ? = 1 or ? = 'a' or ? > 1.5 or ? = true or ? = ?", "big text dec boolean any any"),
        (ALL, "select 1 from book where ? and not ? or ? is null", "boolean boolean any"),
        (POSTGRES, "select 1 from book where id = any(?) and ? > all(select price from book)", "int[] dec"),
    ];
    check(&cases, types);
}

#[test]
fn a_write_gives_the_columns_type() {
    let cases = [
        (ALL, "insert into book (title, price) values (?, ?), ('x', ?)", "text80 dec2 dec2"),
        (ALL, "insert into author values (?, ?, ?)", "int text40 date"),
        (SQLITE, "insert into sale values (?, ?, ?)", "int int float"),
        (MYSQL, "insert into sale values (?, default, ?, ?)", "int int float"),
        (MYSQL, "insert into author values (?, ?)", "any any"),
        (ALL, "insert into author (name, born) select ?, ? from book where id = ?", "text40 date int"),
        (ALL, "insert into author (id, born) select 1, ? union all select ?, null", "date int"),
        (ALL, "insert into author (born) select * from (select ? as d) t", "date"),
        (MYSQL, "insert into author set name = ?, born = ?", "text40 date"),
        (LENIENT, "replace into author (name) values (?)", "text40"),
        (SQLITE, "insert or ignore into author (name) values (?) returning id", "text40"),
        (MYSQL, "insert ignore author (name) value (?)", "text40"),
        (MYSQL, "insert into sale (id) values (?) on duplicate key update qty = values(qty) + ?", "int int"),
        (MYSQL, "insert into sale (id) values (?) as new on duplicate key update qty = new.qty + ?", "int int"),
        (
            STANDARD,
            "insert into author as a (id) values (?) on conflict (lower(name)) where id > 0
             do update set name = ? where excluded.born > ? and a.id = ?",
            "int text40 date int",
        ),
        (ALL, "update book set title = coalesce(?, title), stock = stock - ? where id = ?", "text80 int int"),
        (ALL, "update book set title = case when ? then ? else title end", "boolean text80"),
        (ALL, "update book set title = nullif(?, ''), stock = nullif(?, '')", "text80 text"),
        (ALL, "update book set title = lower(?)", "text"),
        (STANDARD, "update book set (title, stock) = (?, ?)", "text80 int"),
        (STANDARD, "update book set id = ? from old.book o, author a where a.born = ?", "int date"),
        (MYSQL, "update book b join author a on a.id = ? set a.name = ?, stock = ?", "int text40 int"),
        (MYSQL, "update low_priority ignore book b, author a set born = ? where b.id = ?", "date int"),
        (MYSQL, "update book set stock = ? order by id limit ?", "int big"),
        (POSTGRES, "delete from book using author a where a.born < ? and stock = ?", "date int"),
        (MYSQL, "delete b.* from book b join author a on a.born < ? where stock = ?", "date int"),
        (MYSQL, "delete from b using book b, author a where b.stock = ?", "int"),
        (MYSQL, "delete quick from book where id > ? order by id limit ?", "int big"),
        (
            POSTGRES,
            "with d as (delete from book where id = ? returning *) select 1 from d where added > ?",
            "int timestamp",
        ),
        (STANDARD, "with n as (select ? as v) update author set born = (select v from n)", "date"),
        (
            POSTGRES,
            "merge into author a using book b on b.id = ? when matched then update set name = ?
             when not matched then insert (born) values (?)",
            "int text40 date",
        ),
    ];
    check(&cases, types);
}

#[test]
fn names_resolve_as_the_engine_resolves_them() {
    let cases = [
        (ALL, "select 1 from BOOK B where b.TITLE = ? and Price = ?", "text dec"),
        (ALL, "select 1 from old.book, main.book where old.book.id = ? and main.book.id = ?", "uuid int"),
        (STANDARD, r#"select 1 from "Odd" where "Key" = ? and "a""b" = ?"#, "uuid date"),
        (POSTGRES, r#"select 1 from "Odd" where Key = ?"#, "any"),
        (SQLITE, "select 1 from odd where [key] = ? and match = ? and rowid = ?", "uuid int big"),
        (ALL, "select 1 from author where exists (select 1 from old.book where id = ? and born = ?)", "uuid date"),
        (ALL, "select 1 from author where exists (select 1 from missing where born = ?)", "any"),
        (ALL, "select 1 from book join author using (id) natural join sale where id = ?", "int"),
        (
            ALL,
            "select 1 from (select added as d, count(*) n from book group by 1) t where d > ? and t.n > ?",
            "timestamp big",
        ),
        (ALL, "with book (id) as (select born from author) select 1 from book where id = ?", "date"),
        (ALL, "with recursive n (i) as (select 1 union all select i + 1 from n where i < ?) select i from n", "big"),
        (ALL, "with p as (select ? as since) select 1 from book, p where added > p.since", "timestamp"),
        (LENIENT, "select sum(price) as total from book group by id having total > ? order by total > ?", "dec dec"),
        (MYSQL, "select avg(stock) as stock from book group by id having stock > ?", "dec"),
        (SQLITE, "select price * 2 as twice from book where twice > ?", "dec"),
        (ALL, "select 1 from cheap where title = ?", "text"),
        (POSTGRES, "select 1 from book b, lateral (select b.added) l where l.added > ?", "timestamp"),
        (MYSQL, "select 1 from json_table(?, '$[*]' columns (n int path '$')) j where n > ?", "json big"),
    ];
    check(&cases, types);
}

#[test]
fn operators_and_functions_type_their_operands() {
    let cases = [
        (ALL, "select 1 from book limit ? offset ?", "big big"),
        (LENIENT, "select 1 from book limit ?, ?", "big big"),
        (POSTGRES, "select 1 from book offset ? rows fetch first (?) rows only", "big big"),
        (MYSQL, "select 1 from book offset ? rows fetch next ? rows only", "big big"),
        (STANDARD, "select 1 from book limit ? + 1 offset (? - 1) * ?", "big big big"),
        (ALL, "select cast(? as date), cast(? as char(3)), cast(? as decimal(5, 2))", "date text dec"),
        (MYSQL, "select cast(? as unsigned), convert(?, signed), cast(? as char character set utf8)", "big big text"),
        (MYSQL, "select 1 from book where binary title = ? or title = binary ?", "text text"),
        (ALL, "select stock + ?, price - ?, stock * ?, ? / stock, stock % ? from book", "int dec dec dec int"),
        (ALL, "select 1 from book where price > ? + 1 and price * (1 - ?) > -?", "dec dec dec"),
        (ALL, "select 1 from book where id like ? and title not like ? escape ?", "text text text"),
        (ALL, "select 1 from book where title like '%' || ? || '%' and id = ?", "text int"),
        (ALL, "select 1 from book where title like concat('%', ?, '%')", "text"),
        (SQLITE, "select 1 from book where title glob ? or title not glob ? or title regexp ?", "text text text"),
        (MYSQL, "select 1 from book where title regexp ? or match (title) against (? in boolean mode)", "text text"),
        (
            ALL,
            "select coalesce(?, added), greatest(stock, ?) from book where price > coalesce(?, 0)",
            "timestamp big dec",
        ),
        (LENIENT, "select ifnull(?, price), if(?, ?, title), nullif(stock, ?) from book", "dec boolean text int"),
        (MYSQL, "select 1 from book where added > now() - interval ? day", "big"),
        (
            MYSQL,
            "select date_add(added, interval ? hour_minute), timestampdiff(day, ?, added) from book",
            "text timestamp",
        ),
        (MYSQL, "select 1 from book where year(added) = ? and date(added) = ?", "int date"),
        (SQLITE, "select 1 from book where strftime('%Y', added) = ? and date(added, ?) = ?", "text text date"),
        (ALL, "select substr(title, ?, ?), round(?, ?) from book where length(title) > ?", "big big dec big int"),
        (LENIENT, "select json_set(?, ?, ?), json_object(?, ?)", "json text any text any"),
        (LENIENT, "select 1 from book where json_extract(meta, ?) = ? and meta -> '$.a' = ?", "text any any"),
        (SQLITE, "select 1 from book where id in (select value from json_each(?))", "json"),
        (ALL, "select lag(price, ?, ?) over (order by id rows ? preceding) from book", "big dec big"),
        (ALL, "select mystery(?), ? from book where mystery(id = ?) = ?", "any any int any"),
    ];
    check(&cases, types);
}

#[test]
fn a_repeated_placeholder_takes_its_most_informative_use() {
    let cases = [
        (STANDARD, "select 1 from book where ?1 is null or author_id = ?1", "int"),
        (STANDARD, "select 1 from book where ?1 = 0 or price > ?1", "dec"),
        (STANDARD, "select 1 from book where stock > ?1 or price > ?1", "dec"),
        (SQLITE, "select 1 from book where id = ?1 or title = ?1", "text"),
        (STANDARD, "update book set title = ?2 where title <> ?2 and id = ?1", "int text80"),
    ];
    check(&cases, types);
}

#[test]
fn each_engines_own_syntax_is_read() {
    let cases = [
        (MYSQL, "select sql_no_cache 1 from book force index (primary) where id = ? lock in share mode", "int"),
        (
            MYSQL,
            "select @n := @n + 1, `title` from book where id = ? # why?\n and stock = ? for update wait 1",
            "int int",
        ),
        (MYSQL, "select '?', \"?\" /* ? */ from book where id = ? group by title desc with rollup", "int"),
        (MYSQL, "select 1 from book where id = ? xor title = ? || price = ? && !?", "int text dec boolean"),
        (MYSQL, "select 1 from book where stock mod ? = 0 and stock div 2 = ? and title sounds like ?", "int big text"),
        (MYSQL, "select group_concat(distinct title order by id separator ',') from book where id = ?", "int"),
        (MYSQL, "select 1 from book where title = ? collate utf8mb4_bin and added > _utf8'x'", "text"),
        (
            SQLITE,
            "select 1 from book indexed by i where title collate nocase = ? and meta isnull and id notnull",
            "text",
        ),
        (MYSQL, "select 1 from book b straight_join author a on a.id = ? for update skip locked", "int"),
        (MYSQL, "select 1 from book partition (p0) where added > date_sub(curdate(), interval ? + 1 month)", "big"),
        (MYSQL, "select 1 from book where extract(year_month from added) = ? and meta ->> '$.a' = ?", "big text"),
        (
            MYSQL,
            "select trim(leading ? from title), position(? in title), convert(? using utf8) from book",
            "text text text",
        ),
        (
            MYSQL,
            "select json_arrayagg(id order by id limit ?), left(title, ?), insert(title, 1, 1, 'x') from book",
            "big big",
        ),
        (MYSQL, "(select id from book limit ?) union (select id from author) order by id limit ?", "big big"),
        (
            MYSQL,
            "insert into author (id) select id from book where price > ? on duplicate key update born = ?",
            "dec date",
        ),
        (MYSQL, "insert into author (id) (select id from book where price > ?) returning id", "dec"),
        (MYSQL, "insert low_priority into author set author.born = ? on duplicate key update name = ?", "date text40"),
        (MYSQL, "select ? from dual where not exists (select 1 from book where id = ?)", "any int"),
        (MYSQL, "select id 'key', 1 as \"one\" from book where title like binary ? and id = ?", "text int"),
        (MYSQL, "select 1 from book where id = ? limit ? rows examined 1000", "int big"),
        (MYSQL, "select 1 from book where stock mod (2) = ? and mod(stock, ?) = 0", "int dec"),
        (SQLITE, "select glob(?, title), like(?, title), replace(title, ?, '') from book", "text text text"),
        (SQLITE, "select 1 from book where id in (?) and title = ? collate nocase order by id nulls last", "int text"),
        (
            SQLITE,
            "insert into author (id) values (?) on conflict (id) do nothing on conflict do update set born = ?",
            "int date",
        ),
        (
            SQLITE,
            "insert into author (id) values (?) on conflict (id) do update set name = ? on conflict do nothing",
            "int text40",
        ),
        (SQLITE, "delete from book as b where b.id = ? returning id", "int"),
        (
            SQLITE,
            "select 1 from book, json_each(book.meta) j where j.value = ? and book.id = ? limit -1 offset ?",
            "any int big",
        ),
        (
            STANDARD,
            "select count(*) filter (where price > ?) over w from book window w as (order by id = ?)",
            "dec int",
        ),
        (
            POSTGRES,
            "select distinct on (id) ?::int[], ?::timestamptz at time zone 'utc' from book where title ilike ?",
            "int[] timestamptz text",
        ),
        (SQLITE, "select 1 from book where meta not null and id = ?", "int"),
        (SQLITE, "with b as materialized (select * from book) select 1 from b where id = ?", "int"),
        (SQLITE, "update or replace book set stock = ? returning *", "int"),
        (SQLITE, "with n as (select 1) replace into author (born) select ? from n", "date"),
        (STANDARD, "select sum(id) over (rows 1 preceding exclude current row) from book where id = ?", "int"),
        (POSTGRES, "select 1 from only book where id between symmetric ? and ? for no key update", "int int"),
    ];
    check(&cases, types);
}

#[test]
fn roles_say_how_a_parameter_is_used() {
    let cases = [
        (ALL, "update book set title = coalesce(?, title), stock = stock + ?", "Assigned Arithmetic"),
        (ALL, "select ? from book where title like ? limit ?", "Other Other RowCount"),
        (ALL, "select 1 from book b where b.added = ? or (id >= ? and id < ?)", "Equal(b.added) Above(id) Below(id)"),
        (ALL, "select 1 from book where ? < id and ? = id and id <> ?", "Above() Equal() Other(id)"),
        (ALL, "select 1 from book where id between ? and ?", "BetweenLow(id) BetweenHigh(id)"),
        (ALL, "select 1 from book where id not between ? and ? or id not in (?)", "Other(id) Other(id) In(id)"),
        (ALL, "select 1 from book where not id = ? and not (id = ?) and id = ? is true", "Equal() Equal(id) Equal()"),
        (ALL, "select 1 from book where id + 1 = ? and id = (?) and id = coalesce(?, id)", "Equal() Equal() Equal()"),
        (ALL, "select 1 from missing where x > ?", "Above(x)"),
        (STANDARD, r#"select 1 from "Odd" where "a""b" = ?"#, r#"Equal("a""b")"#),
        (SQLITE, "select 1 from book where [book].`id` = ?", "Equal([book].`id`)"),
    ];
    check(&cases, roles);
}

#[test]
fn only_the_main_clause_has_an_insert_target() {
    let cases = [
        (ALL, "insert into old.book values (?)", "old.book"),
        (STANDARD, "with n as (select 1) insert into author (id) select * from n", "main.author"),
        (MYSQL, "insert into author () values ()", "main.author"),
        (STANDARD, "insert into author default values", "main.author"),
        (POSTGRES, "with n as (insert into author (id) values (1) returning id) select * from n", ""),
        (ALL, "update book set stock = 0", ""),
    ];
    check(&cases, |analysis| analysis.insert_target.iter().map(|t| format!("{}.{}", t.schema, t.name)).collect());
}
