//! The routes that every gateway has.

use crate::support::*;

on_all_engines! {
    fn info_health_and_version_describe_the_gateway(db: Database) {
        db.add_books();
        let gateway = db.serve("
            - name: find
              description: Books by title.
              sql: select id from book where title = {title} {#size} limit {size} {/size}
            - name: remove
              sql: delete from book where id = {id}
        ");
        let info = gateway.get("/info");
        assert_eq!(info.column("db"), json!(["db", "db"]));
        assert_eq!(info.column("group"), json!(["g", "g"]));
        assert_eq!(info.column("api"), json!(["find", "remove"]));
        assert_eq!(info.column("params"), json!([["title", "size"], ["id"]]));
        info.mentions("Books by title.").omits("from book").omits(&db.name);

        gateway.get("/version").has_status(200).mentions(env!("CARGO_PKG_VERSION"));
        let [first, second] = [(); 2].map(|()| gateway.get("/health"));
        assert_eq!(first.has_status(200).header("Content-Type").unwrap().split(';').next(), Some("application/json"));
        assert_ne!(first.header("X-Request-Id").unwrap(), second.header("X-Request-Id").unwrap());
        assert_eq!(gateway.request("HEAD", "/health").send().has_status(200).text, "");
        gateway.post("/health", json!({})).error(405);
    }
}
