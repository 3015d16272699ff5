//! No file makes the loader panic, and no way of saving one changes what it says.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::{load, read, valid};
use crate::config::Api;

const CONFIG: &str = "x-a: &a {timeout: 1h30m}\nserver: {port: '${QG_UNSET:-1}', limits: {body: 8MiB}}\ndbs:\n\
    - name: é\n  dsn: \"u:p@tcp(h)/d\"\n  groups:\n  - name: g\n    <<: *a\n    apis:\n    - name: a\n      \
    sql: >\n        select 'é' -- a\n        from t\n      params: {a: {enum: [1, b], choices: {a: b}}}\n";

fn pieces(most: usize) -> impl Strategy<Value = String> {
    let pieces: Vec<_> =
        "\n~\n  ~ ~\t~\r~: ~- ~? ~,~[~]~{~}~'~\"~\\~\\u00~|~>~#~ #~--~/*~&a ~*a~<<: ~!~!!str ~%~---~...~\
        ${~$~:-~file:~é~“~\u{a0}~\u{feff}~\u{85}~😀~a~0~1e999~null~=~@~sql: ~include: ~password: "
            .split('~')
            .collect();
    vec(select(pieces), 0..most).prop_map(|pieces| pieces.concat())
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_damaged_config_loads_or_says_why(edits in vec((any::<Index>(), 0..4_usize, pieces(4)), 1..4)) {
        let mut text = CONFIG.to_owned();
        for (at, removed, inserted) in edits {
            let at = text.floor_char_boundary(at.index(text.len()));
            text.replace_range(at..text.ceil_char_boundary(at + removed), &inserted);
        }
        let (document, diagnostics) = load(&[("g.yaml", text)]);
        prop_assert!(document.is_some() || diagnostics.to_string().contains("error"));
    }

    #[test]
    fn any_file_loads_or_says_why(bytes in vec(any::<u8>(), 0..40), text in pieces(20)) {
        let dotenv = format!("QG_A={text}");
        for files in [
            &[("g.yaml", &bytes[..])][..],
            &[("g.yaml", text.as_bytes())],
            &[("g.yaml", b"dbs: [{name: a, dsn: '${QG_A}'}]"), (".env", dotenv.as_bytes())],
        ] {
            let (document, diagnostics) = load(files);
            prop_assert!(document.is_some() || diagnostics.to_string().contains("error"));
        }
    }

    #[test]
    fn each_letter_of_sql_maps_to_itself(style in select(&["", "'", "\"", "|\n  ", ">\n  "][..]), text in pieces(10)) {
        let text = text.replace('\r', "\n").replace('\n', "\n  ");
        let close = if style.len() == 1 { style } else { "" };
        if let Ok((api, place)) = read::<Api>(&format!("name: é\nsql: {style}z{text}z{close}")) {
            let sql = api.sql.unwrap();
            for (at, _) in sql.match_indices('z') {
                let span = place.key("sql").text_span(at..at + 1);
                prop_assert_eq!(span.text(), "z");
            }
        }
    }

    #[test]
    fn encodings_and_line_ends_read_alike(
        line_end in select(&["\n", "\r\n", "\r"][..]),
        mark in select(&["", "\u{feff}"][..]),
        encoding in 0..3,
    ) {
        let text = mark.to_owned() + &CONFIG.replace('\n', line_end);
        let bytes: Vec<u8> = match encoding {
            0 => text.into_bytes(),
            1 => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            _ => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        };
        let span = valid(&[("g.yaml", bytes)]).place.span();
        prop_assert_eq!(&span.file.text, CONFIG);
    }
}
