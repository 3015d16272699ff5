//! Files as editors and Windows save them.

use super::{DB, project, refusal, with_api};
use crate::support::*;

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

fn latin1(text: &str) -> Vec<u8> {
    text.chars().map(|character| u8::try_from(character).unwrap()).collect()
}

#[test]
fn every_kind_of_file_reads_alike_however_it_is_saved() {
    let savers: [fn(&str) -> Vec<u8>; 6] = [
        |text| format!("\u{feff}{text}").replace('\n', "\r\n").into(),
        |text| text.replace('\n', "\r").into(),
        |text| utf16(&format!("\u{feff}{text}").replace('\n', "\r\n"), u16::to_le_bytes),
        |text| utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
        |text| utf16(text, u16::to_le_bytes),
        |text| utf16(text, u16::to_be_bytes),
    ];
    let config = with_api("file: q.sql\nparams:\n  word:\n    type: string\n    default: é ${WORD} ${file:word}");
    for save in savers {
        let gateway = project(save(&config))
            .file("q.sql", save("-- note\nselect 'ü\nb' as fixed, {word} as word\n"))
            .file(".env", save("WORD=ñ\nOTHER=1\n"))
            .file("word", save("a😀\n"))
            .serve();
        let rows = gateway.get("/query/shop/books/list").result();
        assert_eq!(rows, json!([{"fixed": "ü\nb", "word": "é ñ a😀"}]));
    }
}

#[test]
fn a_legacy_code_page_is_named_in_every_kind_of_file() {
    let cause = "legacy code page";
    refusal(&project(latin1(&format!("# café\n{DB}"))), &[cause, "gateway.yaml:1:6", "save the file as UTF-8"]);
    refusal(&project(with_api("file: q.sql")).file("q.sql", latin1("\nselect 'é'")), &[cause, "q.sql:2:9"]);
    for (name, config) in [(".env", DB.to_owned()), ("word", with_api("description: ${file:word}"))] {
        let stderr = refusal(&project(config).file(name, latin1("A=hunteré")), &[cause, &format!("{name}:1:9")]);
        assert!(!stderr.contains("hunter"), "{stderr}");
    }
}

#[test]
fn what_is_not_text_is_refused() {
    refusal(&project([0xFF, 0xFE, 0, 0, b'd', 0, 0, 0]), &["UTF-32"]);
    refusal(&project([DB.as_bytes(), &utf16("#", u16::to_le_bytes)].concat()), &["mixes UTF-8 and UTF-16"]);
    refusal(&project(format!("{DB}#{}", "x".repeat(16 << 20))), &["limit of 16 MiB"]);
    for empty in ["", "\u{feff}", "# nothing\n", "---\n"] {
        refusal(&project(empty), &["`gateway.yaml` is empty"]);
    }
    refusal(&Project::new().file("gateway.yml", DB), &["does not exist", "did you mean `gateway.yml`?"]);
}

#[test]
fn sql_pasted_from_a_word_processor_is_named() {
    for (sql, cause) in [("select\n ‘a’", "smart quote"), ("select\n \u{a0}1", "non-breaking space")] {
        refusal(&project(with_api("file: q.sql")).file("q.sql", sql), &[cause, "q.sql:2:2"]);
    }
}
