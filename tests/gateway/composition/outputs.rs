//! The shapes of a result.

use crate::support::*;

on_all_engines! {
    fn each_output_has_its_shape(db: Database) {
        db.add_books();
        let grouping = db.engine.pick("\"grouping\"", "\"grouping\"", "`grouping`");
        let gateway = db.serve(&format!("
            - name: list
              metadata: {{owner: sales}}
              sql: select id, in_print from book where id <= {{most}} order by id
            - name: totals
              sql: |
                select null as id, sum(stock) as stock, 1 as {grouping} from book
                union all select id, stock, 0 from book where id < 3 order by stock desc
            - name: clear
              sql: update book set stock = 0
        "));
        let text = |query: &str| gateway.query(&format!("list?most=2&{query}")).text;
        assert_eq!(text("output=array"), r#"[{"id":1,"in_print":true},{"id":2,"in_print":false}]"#);
        assert_eq!(text("output=compact&format=lowerCamel"), r#"{"columns":["id","inPrint"],"data":[[1,true],[2,false]]}"#);
        assert_eq!(text("output=ndjson&show=id"), "{\"id\":1}\n{\"id\":2}\n");
        assert_eq!(text("output=csv"), "id,in_print\r\n1,true\r\n2,false\r\n");
        assert_eq!(gateway.query("list?most=0&output=csv").text, "id,in_print\r\n");
        assert_eq!(gateway.query("list?most=0&output=compact").json(), json!({"columns": ["id", "in_print"], "data": []}));
        let accepted = gateway.request("GET", "/query/db/g/list?most=1").header("Accept", "text/html, application/x-ndjson").send();
        assert_eq!(accepted.header("content-type"), Some("application/x-ndjson"));

        let metadata = &gateway.query("list?most=1&output=meta").json()["metadata"];
        assert_eq!([&metadata["endpoint"], &metadata["owner"], &metadata["params"]["most"]], ["db/g/list", "sales", "1"]);
        assert_eq!(
            gateway.query("totals?output=summary&hide=grouping").json(),
            json!({"result": [{"id": 1, "stock": 3}, {"id": 2, "stock": 0}], "summary": [{"id": null, "stock": 11}]})
        );
        gateway.query("list?most=1&output=summary").refuses("output");
        gateway.query("list?most=1&output=xml").refuses("output");
        assert_eq!(gateway.command("clear?output=array", json!({})).json(), json!({"rowsAffected": 4, "lastInsertId": 0}));
        assert_eq!(gateway.command("clear?output=csv", json!({})).text, "rowsAffected,lastInsertId\r\n4,0\r\n");
    }

    fn csv_keeps_text_as_text(db: Database) {
        db.exec("create table cell (id <key>, body text, n integer)");
        db.exec("insert into cell (body, n) values ('=1+1', -5), ('a,\"b\"\nc', null), ('', 0), ('-3', 1), (null, 2)");
        let gateway = db.serve("- {name: list, sql: 'select body, n from cell order by id'}");
        let csv = |accept| gateway.request("GET", "/query/db/g/list").header("Accept", accept).send().text;
        assert_eq!(csv("text/csv"), "body,n\r\n'=1+1,-5\r\n\"a,\"\"b\"\"\nc\",\r\n\"\",0\r\n'-3,1\r\n,2\r\n");
        assert!(csv("text/csv; formulas=keep").starts_with("body,n\r\n=1+1,-5\r\n"));
    }

    fn large_results_stream_in_every_output(db: Database) {
        db.add_thousand();
        let gateway = db.serve("- {name: list, sql: 'select a.n, b.n as m from thousand a, thousand b where b.n < 30'}");
        for (output, rows_in) in [("array", ""), ("compact", "/data"), ("meta", "/result"), ("csv", ""), ("ndjson", "")] {
            let response = gateway.query(&format!("list?output={output}"));
            assert_eq!(response.header("content-length"), None, "{output}");
            let rows = match output {
                "csv" => response.text.lines().count() - 1,
                "ndjson" => response.text.lines().count(),
                _ => response.json().pointer(rows_in).unwrap().as_array().unwrap().len(),
            };
            assert_eq!(rows, 30_000, "{output}");
        }
    }
}

on_all_engines! {
    fn a_summary_with_nothing_to_split_on_is_a_compile_error(db: Database) {
        db.project("- {name: a, output: summary, sql: select 1 as n}").run(&["check"]).fails_with(&["named `grouping`"]);
    }
}
