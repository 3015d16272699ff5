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
}
