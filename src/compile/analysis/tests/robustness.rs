//! No statement panics, overflows the stack or explodes.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::*;

const WORDS: &str = "select from where book author b . * , ( ) ? ?1 $1 ?0 $99999999999999999999 id title = < + / || \
    and not in between is null join left right natural using on conflict do as with recursive union values insert \
    into update set delete returning group by having order limit fetch first case when then end cast count coalesce \
    over 1 1.5 'a' \"id\" `id` [ ] :: interval day mod glob ; é";

fn expression() -> impl Strategy<Value = String> {
    let leaf = select(&["?", "id", "b.title", "price", "null", "1", "'a'", "count(*)", "missing"][..]);
    let forms = [
        "@ + #",
        "@ * #",
        "@ = #",
        "(@ or #)",
        "(@, #)",
        "@ in (#)",
        "coalesce(@, #)",
        "nullif(@, #)",
        "if(@, #)",
        "sum(@) + max(#)",
        "case @ when # then 1 end",
        "json_object(@, #)",
        "(select @ from author where #)",
        "(select @ union select #, 1)",
        "(select * from book natural right join (select @ id, # id) t)",
        "(with recursive n (i, j) as (values (@) union select # from n) select * from n join book using (j, x))",
    ];
    leaf.prop_map(String::from).prop_recursive(4, 24, 2, move |inner| {
        (select(forms.to_vec()), inner.clone(), inner).prop_map(|(form, a, b)| form.replace('@', &a).replace('#', &b))
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn no_run_of_tokens_panics(words in prop::collection::vec(select(WORDS.split(' ').collect::<Vec<_>>()), 0..12)) {
        let catalog = catalog();
        for start in ["", "select ", "select * from book ", "update ", "delete ", "insert into book "] {
            for &engine in ALL {
                let analysis = analyze(&format!("{start}{}", words.join(" ")), engine, &catalog);
                prop_assert!(analysis.params.len() <= words.len());
            }
        }
    }

    #[test]
    fn no_expression_disturbs_its_neighbours(expression in expression()) {
        let catalog = catalog();
        for &engine in ALL {
            let sql = with_placeholders(&format!("select {expression} from book b where b.added > ?"), engine);
            let analysis = analyze(&sql, engine, &catalog);
            prop_assert_eq!(analysis.params.last().map(|usage| &usage.ty), Some(&SqlType::Timestamp), "{}", sql);
            prop_assert_eq!(analysis.columns.len(), 1);
        }
    }
}

#[test]
fn long_statements_are_analysed() {
    let chain = |link: &str, count| format!("select id from book where id = ?{}", link.repeat(count));
    let list = format!("select id from book where id in (?{})", ", ?".repeat(9_999));
    let cases = [
        (chain(" or stock = ?", 3_000), 3_001),
        (chain(" + 1", 9_000), 1),
        (chain(" union select id from book where id = ?", 3_000), 3_001),
        (list, 10_000),
    ];
    let catalog = catalog();
    for (sql, count) in cases {
        let params = analyze(&sql, Engine::MySql, &catalog).params;
        assert_eq!(params.len(), count);
        assert!(params.iter().all(|usage| usage.ty.is_number()));
    }
}

#[test]
fn statements_too_deep_or_broken_give_an_empty_analysis() {
    let cases = [
        format!("select {}?{}", "(".repeat(5_000), ")".repeat(5_000)),
        format!("select {}?", "not ".repeat(5_000)),
        format!("select ?{}", " + 1".repeat(50_000)),
        "select ?70000".into(),
        "select 'open".into(),
        "select id from book where id = ? 1 2".into(),
    ];
    let catalog = catalog();
    for sql in cases {
        let analysis = analyze(&sql, Engine::Sqlite, &catalog);
        assert!(analysis.params.is_empty() && analysis.columns.is_empty(), "{sql:.40}");
    }
}

#[test]
fn chains_that_double_at_each_step_stay_small() {
    let chain = |list: &str| {
        let steps: String = (1..=60).map(|n| format!(", t{n} as (select {list} from t{})", n - 1)).collect();
        format!("with t0 as (select ?1 as x){steps} select 1 from book, t60 where added = x")
    };
    let catalog = catalog();
    assert_eq!(analyze(&chain("coalesce(x, x) as x"), Engine::Sqlite, &catalog).params[0].ty, SqlType::Timestamp);
    assert_eq!(analyze(&chain("*, *"), Engine::Sqlite, &catalog).columns.len(), 1);
}
