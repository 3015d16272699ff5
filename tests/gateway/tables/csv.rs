//! CSV as spreadsheets save it.

use super::kit::*;

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

on_all_engines! {
    fn spreadsheet_files_are_read_or_refused_with_their_place(db: Database) {
        db.exec("create table item (id <key>, name varchar(20), unit_price decimal(6,2), sold boolean)");
        let gateway = project(&db, OPEN).serve();
        let post = |content_type: &str, body: &[u8]| {
            let api = client(&gateway).with(RETURN).with(("Content-Type", content_type));
            api.send("POST", "item?select=name,unit_price,sold", Some(body.into()))
        };
        let rows = json!([{"name": "Größe, \"x\"", "unit_price": 1.5, "sold": true}, {"name": "", "unit_price": null, "sold": null}]);
        let plain = "name,unit_price,sold\n\"Größe, \"\"x\"\"\",1.50,true\n\"\",,NULL\n";
        let excel = "\u{feff}Name;Unit Price ;SOLD;\r\n\r\n\"Größe, \"\"x\"\"\"; 1.50;TRUE;\r\n;;;\r\n\"\";\"\";NULL;\r\n\r\n";
        for body in [plain.into(), plain.replace('\n', "\r").into(), format!("sep=,\r\n{plain}").into(), excel.into(), utf16(&excel.replace(';', "\t"))] {
            post("text/csv", &body).has_status(201).is(rows.clone());
        }
        let legacy = b"name\nGr\xf6\xdfe";
        post("text/csv; charset=windows-1252", legacy).mentions("Größe");
        post("text/csv", legacy).fails(400, "PGRST102").mentions("Line 2, character 3").mentions("charset");
        post("text/csv", b"name;unit_price\n\"a\nb\";1\nc;1,5").fails(400, "22P02").mentions("line 4, column 2");
        post("text/csv", b"name,sold\na,true,x").fails(400, "PGRST102").mentions("Line 2");
        post("text/csv", b"name,sold\na,\"true").fails(400, "PGRST102").mentions("Line 2, column 2");
        post("text/csv", b"name,colour\na,b").fails(400, "PGRST204").mentions("column 2");
        post("text/csv", b"name,Name\na,b").fails(400, "PGRST102");
        post("text/csv", b"").fails(400, "PGRST102");
        assert_eq!(db.value("select count(*) from item"), "11");
    }

    fn a_number_that_its_column_cannot_hold_is_refused_with_its_place(db: Database) {
        db.exec("create table item (id <key>, stock integer, price decimal(10,2), weight <double>)");
        let gateway = project(&db, OPEN).serve();
        let api = client(&gateway).with(("Content-Type", "text/csv"));
        let (sized, finite) = (db.engine != Engine::Sqlite, db.engine != Engine::Postgres);
        for (column, value, is_refused) in [
            ("stock", "2147483647", false),
            ("stock", "3000000000", sized),
            ("stock", "-2147483649", sized),
            ("stock", "18446744073709551615", true),
            ("price", "-099999999.994", false),
            ("price", "0e20", false),
            ("price", "99999999.995", sized),
            ("price", "123456789012", sized),
            ("price", "1e8", sized),
            ("price", "Infinity", sized),
            ("price", "NaN", finite),
            ("weight", "NaN", finite),
        ] {
            let response = api.send("POST", "item", Some(format!("id,{column}\n,1\n,{value}").into()));
            if is_refused { response.fails(400, "22P02").mentions("line 3, column 2") } else { response.has_status(201) };
        }
    }
}
