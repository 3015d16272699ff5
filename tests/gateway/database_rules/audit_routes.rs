use super::*;

const APIS: &str = "
    - {name: add, sql: 'insert into note (id) values ({id})'}
    - {name: clear, sql: delete from note}
";

on_all_engines! {
    fn filters_pages_and_totals(db: Database) {
        db.exec("create table note (id integer primary key)");
        let gateway = secured(&db, "audit: true", APIS).serve();
        let (admin, writer) = (Bearer::admin(&gateway), Bearer::of(&gateway, json!({"sub": "writer"})));
        let mut responses = Vec::from([1, 2, 2].map(|id| writer.command("add", json!({"id": id}))));
        responses.push(gateway.command("clear", json!({})));
        let ids: Vec<_> = responses.iter().map(|response| response.header("X-Audit-Id").unwrap()).collect();
        eventually(|| records(&db).len() == 4);
        let found = |query: &str| admin.get(&format!("/admin/audit/db?{query}")).column("id");

        let record = admin.get(&format!("/admin/audit/db?id={}", ids[2].to_uppercase())).result()[0].take();
        let (time, caller) = (record["time"].as_str().unwrap(), record["caller"].as_str().unwrap());
        assert!(time.parse::<jiff::Timestamp>().unwrap().duration_until(jiff::Timestamp::now()).as_secs().abs() < 600);
        assert!(time.ends_with("+00:00") && time.len() == 32 && caller.contains("writer"), "{record}");
        assert_eq!(record, json!({
            "id": ids[2], "time": time, "request_id": responses[2].header("X-Request-Id"), "caller": caller,
            "address": "127.0.0.1", "method": "POST", "route": "/command/db/g/add", "operation": "insert",
            "rows_affected": 0, "outcome": "failed", "error_code": "unique_violation",
        }));
        assert_eq!(found(&format!("caller={caller}&outcome=committed")), json!([ids[1], ids[0]]));
        assert_eq!(found("operation=delete&route=/command/db/g/clear"), json!([ids[3]]));
        assert_eq!(found(&format!("since={time}")), json!([ids[3], ids[2]]));
        assert_eq!(found(&format!("since=1960-01-01&until={time}")), json!([ids[1], ids[0]]));
        assert_eq!(found("since=9999-12-31T23:59:59Z"), json!([]));
        assert_eq!(found("caller=x'%20or%20'1'='1"), json!([]));

        let page = admin.get("/admin/audit/db?operation=insert&limit=1&offset=1");
        assert_eq!(page.column("id"), json!([ids[1]]));
        let last = admin.get(page.json()["links"]["next"].as_str().unwrap());
        assert_eq!((last.column("id"), last.json()["links"]["next"].take()), (json!([ids[0]]), Value::Null));

        let stats = admin.get("/admin/audit/db/stats").result();
        assert_eq!([&stats["records"], &stats["rows_affected"]], [4, 4]);
        assert_eq!(stats["by_outcome"], json!([
            {"outcome": "committed", "records": 3, "rows_affected": 4},
            {"outcome": "failed", "records": 1, "rows_affected": 0},
        ]));
        assert_eq!(stats["by_caller"][1], json!({"caller": null, "records": 1, "rows_affected": 2}));
        let none = admin.get("/admin/audit/db/stats?outcome=abandoned").result();
        assert_eq!([&none["records"], &none["rows_affected"]], [0, 0]);

        for query in ["limit=0", "limit=1001", "offset=-1", "id=1", "before=x", "since=soon", "outcome=ok", "calller=a"] {
            admin.get(&format!("/admin/audit/db?{query}")).refuses(query.split('=').next().unwrap());
        }
        admin.get("/admin/audit/db?caller=a&caller=b").refuses("caller");
        admin.get("/admin/audit/db/stats?limit=1").refuses("limit");
        gateway.get("/admin/audit/db").error(401);
        writer.get("/admin/audit/db/stats").error(403);
    }
}
