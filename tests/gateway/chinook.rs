//! Real data: the Chinook sample database, from the folder that `CHINOOK_DIR` names.

use heck::{ToSnakeCase, ToUpperCamelCase};

use crate::support::*;

const TABLES: [&str; 11] = [
    "album",
    "artist",
    "customer",
    "employee",
    "genre",
    "invoice",
    "invoice_line",
    "media_type",
    "playlist",
    "playlist_track",
    "track",
];

/// Chinook's names are snake_case on PostgreSQL and PascalCase elsewhere. Those in `[brackets]` are recased.
fn spelled(db: &Database, sql: &str) -> String {
    let recase = |name: &regex::Captures| match db.engine {
        Engine::Postgres => name[1].to_owned(),
        _ => name[1].to_upper_camel_case(),
    };
    regex::Regex::new(r"\[([a-z_]+)\]").unwrap().replace_all(sql, recase).into_owned()
}

fn serve(db: &Database, apis: &str) -> Gateway {
    db.project_with("format: underscore", &spelled(db, apis)).serve()
}

/// The JSON for a value that the engine printed as text, by the column's name alone.
fn expected_value(db: &Database, key: &str, text: Option<String>) -> Value {
    let Some(text) = text else { return Value::Null };
    if key.ends_with("_id") || ["reports_to", "milliseconds", "bytes", "quantity", "unit_price", "total"].contains(&key)
    {
        serde_json::from_str(&text).unwrap()
    } else if key.ends_with("_date") && db.engine != Engine::Sqlite {
        text.replace(' ', "T").into()
    } else {
        text.into()
    }
}

const REPORT: &str = "
    - name: report
      sql: |
        select r.[artist_id], r.[name], count(*) as sold, round(sum(l.[unit_price] * l.[quantity]), 2) as revenue
        from [invoice_line] l
          join [invoice] i on i.[invoice_id] = l.[invoice_id]
          join [track] t on t.[track_id] = l.[track_id]
          join [album] a on a.[album_id] = t.[album_id]
          join [artist] r on r.[artist_id] = a.[artist_id]
        where 1 = 1
          {#country} and i.[billing_country] = {country} {/country}
          {#genres} and t.[genre_id] in {genres} {/genres}
          {#since} and i.[invoice_date] >= {since} {/since}
        group by r.[artist_id], r.[name]
        order by {sort}, r.[artist_id]
        {#size} limit {size} {/size}
      params:
        sort: {choices: {revenue: revenue desc, sold: sold desc}, default: revenue}
";

on_all_engines! {
    fn every_row_comes_back(db: Database) {
        if !chinook(&db) {
            return;
        }
        let select = |table| format!("select * from [{table}] order by 1, 2");
        let gateway = serve(&db, &TABLES.map(|table| format!("- name: {table}\n  sql: {}\n", select(table))).concat());

        let mut total = 0;
        for table in TABLES {
            let columns = db.column(&spelled(&db, &db.engine.pick(
                format!("select name from pragma_table_info('[{table}]')"),
                format!("select column_name from information_schema.columns
                         where table_schema = 'public' and table_name = '{table}' order by ordinal_position"),
                format!("show columns from [{table}]"),
            )));
            let stored = db.rows(&spelled(&db, &select(table)));
            let served = gateway.query(table).result();
            assert_eq!(served.as_array().unwrap().len(), stored.len(), "{table}");
            for (served, stored) in served.as_array().unwrap().iter().zip(stored) {
                let keys = columns.iter().map(|column| column.to_snake_case());
                let expected: Value =
                    keys.zip(stored).map(|(key, text)| (key.clone(), expected_value(&db, &key, text))).collect();
                assert_eq!(served.to_string(), expected.to_string());
                total += 1;
            }
        }
        assert_eq!(total, 15_607);
    }

    fn parameters_are_bound_with_the_type_of_their_place(db: Database) {
        if !chinook(&db) {
            return;
        }
        let gateway = serve(&db, "
            - name: byEmail
              sql: select [customer_id] from [customer] where [email] = {email}
            - name: longAlbums
              sql: select [album_id] from [track] group by [album_id] having count(*) > {n}
            - name: invoicesAt
              sql: select [invoice_id] from [invoice] where [invoice_date] = {at}
        ");
        assert_eq!(gateway.query_with("byEmail", json!({"email": 0})).result(), json!([]));
        assert_eq!(gateway.query("longAlbums?n=20").result().as_array().unwrap().len(), 17);
        for at in ["2021-01-01T00:00:00", "2021-01-01+00:00:00"] {
            assert_eq!(gateway.query(&format!("invoicesAt?at={at}")).column("invoice_id"), json!([1]));
        }
    }
}

#[test]
fn a_report_gives_the_same_json_on_every_engine() {
    let requests = [
        "report",
        "report?sort=sold&size=10",
        "report?country=Brazil&genres=1,7",
        "report?since=2024-01-01T00:00:00&country=USA&sort=sold&size=25",
    ];
    let mut answers = Vec::new();
    for db in [Database::sqlite(), Database::postgres(), Database::mysql()] {
        if !chinook(&db) {
            return;
        }
        let gateway = serve(&db, REPORT);
        let first = json!([{"artist_id": 90, "name": "Iron Maiden", "sold": 140, "revenue": 138.6}]);
        assert_eq!(gateway.query("report?size=1").result(), first, "{:?}", db.engine);
        answers.push(requests.map(|request| numbers_as_floats(gateway.query(request).result())));
    }
    for (index, request) in requests.iter().enumerate() {
        assert!(answers[0][index].as_array().unwrap().len() >= 10, "{request}");
        assert_eq!(answers[0][index], answers[1][index], "SQLite and PostgreSQL on {request}");
        assert_eq!(answers[0][index], answers[2][index], "SQLite and MySQL on {request}");
    }
}
