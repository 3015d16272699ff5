//! pREST's scripts, with every value bound.

use super::with_group;
use crate::support::*;

const GROUP: &str = "dir: queries\nmount: /_QUERIES\nsyntax: prest";

fn add_names(db: &Database) {
    db.exec("create table names (id <key>, name varchar(40))");
    db.exec("insert into names (name) values ('O''Brien'), ('gopher'), ('test1'), ('test3')");
}

on_all_engines! {
    fn every_script_form_binds_its_values(db: Database) {
        add_names(&db);
        let split = |text| format!("name IN ({{{{ range $index,$part := split {text} `,` }}}}{{{{if gt $index 0 }}}},{{{{end}}}}'{{{{$part}}}}'{{{{ end }}}});");
        let cases = [
            (r#"WHERE name = "{{.field1}}" OR name = "{{.field2}}";"#.into(), "field1=O'Brien&field2=gopher", vec![1, 2]),
            ("\n{{if isSet \"field1\"}}\nWHERE name = \"{{.field1}}\"\n{{end}}\n;".into(), "field1=O'Brien", vec![1]),
            ("{{if isSet \"field1\"}} WHERE name = '{{.field1}}' {{end}};".into(), "", vec![1, 2, 3, 4]),
            (r#"WHERE name = '{{defaultOrValue "field1" "gopher"}}';"#.into(), "", vec![2]),
            (r#"WHERE name = '{{defaultOrValue "field1" "gopher"}}';"#.into(), "field1=O'Brien", vec![1]),
            (r#"WHERE name IN {{inFormat "name"}};"#.into(), "name=O'Brien&name=test3", vec![1, 4]),
            (r#"WHERE id in {{sqlList "id"}} and name <> {{sqlVal "name"}}"#.into(), "id=1&id=2&name=O'Brien", vec![2]),
            (format!("WHERE\n{}", split("'test1,test2,test3'")), "", vec![3, 4]),
            (format!("WHERE {}", split(".names")), "names=O'Brien,gopher", vec![1, 2]),
            ("WHERE name in ({{range $i, $p := .n}}{{if $i}},{{end}}'{{$p}}'{{end}})".into(), "n=O'Brien&n=test3", vec![1, 4]),
            (r#"{{limitOffset "1" "10"}}"#.into(), "", vec![1, 2, 3, 4]),
            ("ORDER BY id {{limitOffset ._page ._page_size}}".into(), "_page=2&_page_size=3", vec![4]),
            (r#"WHERE name = '{{index .header "X-UserId"}}'"#.into(), "", vec![1]),
            ("WHERE name like '% {{- .part -}} %' {{/* it's a comment */}}".into(), "part='Bri", vec![1]),
            ("WHERE name = 'O''{{.rest}}'".into(), "rest=Brien", vec![1]),
            ("WHERE name = '{{.x}}'".into(), "x='+or+'1'='1", vec![]),
            (r#"WHERE {{if eq .m "a" "b"}}id = 1{{else if and (ge .n 9) (not .m)}}id = 2{{else}}id = 3{{end}}"#.into(), "n=10", vec![2]),
            (r#"WHERE {{if eq .m "a" "b"}}id = 1{{else if and (ge .n 9) (not .m)}}id = 2{{else}}id = 3{{end}}"#.into(), "m=b", vec![1]),
        ];
        let project = with_group(&db, GROUP);
        for (index, (script, ..)) in cases.iter().enumerate() {
            project.write(&format!("queries/foo/s{index}.read.sql"), format!("SELECT * FROM names {script}"));
        }
        let gateway = project.serve();
        for (index, (script, query, expected)) in cases.iter().enumerate() {
            let response = gateway.request("GET", &format!("/_QUERIES/foo/s{index}?{query}")).header("X-UserId", "O'Brien").send();
            let mut ids: Vec<_> = response.has_status(200).json().as_array().unwrap().iter().map(|row| row["id"].as_i64().unwrap()).collect();
            ids.sort();
            assert_eq!(&ids, expected, "{script}");
        }
        gateway.get("/_QUERIES/foo/s11?_page=1&_page_size=1;drop").error(400);
        gateway.get("/_QUERIES/foo/s0?field1=a").refuses("field2");
    }

    fn writes_count_their_rows_and_names_need_choices(db: Database) {
        add_names(&db);
        let choices = "---\nparams:\n  sort: {choices: {name: name, last: id desc}}\n---\n";
        let gateway = with_group(&db, GROUP)
            .file("queries/foo/it.write.sql", r#"INSERT INTO names (name) VALUES ("{{.name}}")"#)
            .file("queries/foo/it.update.sql", "UPDATE names SET name = '{{.to}}' WHERE name = '{{.name}}'")
            .file("queries/foo/it.delete.sql", "DELETE FROM names {{if .name}} WHERE name = '{{.name}}' {{end}}")
            .file("queries/foo/it.read.sql", format!(r#"{choices}SELECT id FROM names ORDER BY {{{{ident "sort"}}}} LIMIT 1"#))
            .serve();
        let send = |method, query| gateway.request(method, &format!("/_QUERIES/foo/it?{query}")).send();
        assert_eq!(send("POST", "name=O'Brien").json(), json!({"rows_affected": 1}));
        assert_eq!(send("GET", "sort=last").json(), json!([{"id": 5}]));
        send("GET", "sort=id").refuses("sort");
        assert_eq!(send("PATCH", "name=O'Brien&to=O'Hara").json(), json!({"rows_affected": 2}));
        send("DELETE", "name=").error(400);
        assert_eq!(send("DELETE", "name=O'Hara").json(), json!({"rows_affected": 2}));
    }
}

#[test]
fn what_cannot_be_bound_is_an_error_with_the_fix() {
    let db = Database::sqlite();
    add_names(&db);
    let cases = [
        ("select * from {{.table}}", "choices"),
        (r#"select * from names order by "{{.sort}}""#, "choices"),
        ("select * from names order by id, {{.column}}", "choices"),
        ("select id, {{.column}} from names", "choices"),
        (r#"select * from names where "{{.column}}" is null"#, "choices"),
        ("select * from names_{{.year}}", "choices"),
        ("select {{.column}} from names", "sqlVal"),
        ("select * from names where {{.column}} = 'x'", "choices"),
        ("select '{{if .a}}x{{end}}'", "in each branch"),
        ("select date '{{.day}}'", "cast("),
        (r#"select {{printf "%s" .a}}"#, "there are isSet"),
    ];
    for (script, fix) in cases {
        with_group(&db, GROUP).file("queries/a.read.sql", script).check().fails_with(&["queries/a.read.sql:1:", fix]);
    }
}
