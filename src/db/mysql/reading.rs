//! Reads from a statement's text what MariaDB leaves out of its description.

use super::lexer::{self, Kind, Token};

/// Their results are JSON on MySQL, and plain text on MariaDB's wire.
const JSON_FUNCTIONS: [&str; 17] = [
    "json_array",
    "json_array_append",
    "json_array_insert",
    "json_arrayagg",
    "json_compact",
    "json_extract",
    "json_insert",
    "json_keys",
    "json_merge",
    "json_merge_patch",
    "json_merge_preserve",
    "json_object",
    "json_objectagg",
    "json_query",
    "json_remove",
    "json_replace",
    "json_set",
];

fn code(sql: &str) -> Vec<Token<'_>> {
    lexer::tokens(sql).filter(|token| !token.is_blank()).collect()
}

fn is_any(token: &Token, texts: &[&str]) -> bool {
    texts.iter().any(|text| lexer::is(token.text, text))
}

/// The tokens outside parentheses, with the outermost parentheses themselves. Ends at one that was not opened here.
fn outermost<'t, 's>(tokens: &'t [Token<'s>]) -> impl Iterator<Item = (usize, &'t Token<'s>)> {
    let depths = tokens.iter().enumerate().scan(0_usize, |depth, (index, token)| {
        *depth = depth.checked_sub(usize::from(token.text == ")"))?;
        let own = *depth;
        *depth += usize::from(token.text == "(");
        Some((own == 0).then_some((index, token)))
    });
    depths.flatten()
}

/// A `select` with the columns of an `insert`, `replace` or `delete … returning`.
pub fn returning_as_select(sql: &str) -> Option<String> {
    let tokens = code(sql);
    let (_, returning) = outermost(&tokens).find(|(_, token)| lexer::is(token.text, "returning"))?;
    let list = sql[returning.start + returning.text.len()..].trim_end().trim_end_matches(';');
    let modifiers = ["low_priority", "high_priority", "delayed", "quick", "ignore", "into", "from"];
    let mut target = tokens.iter().skip(1).skip_while(|token| is_any(token, &modifiers));
    let name = target.next()?.text;
    Some(match (target.next(), target.next()) {
        (Some(dot), Some(table)) if dot.text == "." => format!("select {list}\nfrom {name}.{}", table.text),
        _ => format!("select {list}\nfrom {name}"),
    })
}

pub fn is_union(sql: &str) -> bool {
    outermost(&code(sql)).any(|(_, token)| is_any(token, &["union", "intersect", "except"]))
}

/// Whether `name` is, anywhere in the statement, the alias of a function's result.
pub fn is_computed(sql: &str, name: &str) -> bool {
    let tokens: Vec<_> = code(sql).into_iter().filter(|token| !is_any(token, &["as"])).collect();
    tokens.windows(2).any(|pair| pair[0].text == ")" && lexer::is(pair[1].text.trim_matches(['`', '\'', '"']), name))
}

/// The names of the result columns that are JSON because a JSON function makes them.
pub fn json_results(sql: &str) -> Vec<&str> {
    if !lexer::words(sql).any(|(_, word)| JSON_FUNCTIONS.iter().any(|function| lexer::is(word, function))) {
        return Vec::new();
    }
    let tokens = code(sql);
    let Some((start, _)) = outermost(&tokens)
        .find(|(_, token)| is_any(token, &["returning"]))
        .or_else(|| outermost(&tokens).find(|(_, token)| is_any(token, &["select"])))
    else {
        return Vec::new();
    };
    select_items(&tokens[start + 1..]).into_iter().filter_map(|item| json_name(sql, item)).collect()
}

fn select_items<'t, 's>(list: &'t [Token<'s>]) -> Vec<&'t [Token<'s>]> {
    let mut items = Vec::new();
    let mut start = usize::from(list.first().is_some_and(|token| is_any(token, &["distinct", "all"])));
    let mut end = 0;
    for (index, token) in outermost(list).take_while(|(_, token)| !is_any(token, &["from", "union", ";"])) {
        end = index + 1;
        if token.text == "," {
            items.extend(list.get(start..index));
            start = end;
        }
    }
    items.extend(list.get(start..end));
    items
}

/// The item's name, if it is nothing but a JSON function, perhaps within `coalesce` or a subquery.
fn json_name<'s>(sql: &'s str, item: &[Token<'s>]) -> Option<&'s str> {
    let mut inner = item.iter().skip_while(|token| is_any(token, &["(", "select", "coalesce", "ifnull"]));
    if !is_any(inner.next()?, &JSON_FUNCTIONS) || inner.next()?.text != "(" {
        return None;
    }
    let (close, _) = outermost(item).find(|(_, token)| token.text == ")")?;
    let alias = match &item[close + 1..] {
        [] => return sql.get(item[0].start..=item[close].start),
        [alias] => alias,
        [keyword, alias] if is_any(keyword, &["as"]) => alias,
        _ => return None,
    };
    if alias.kind == Kind::Quoted { alias.text.get(1..alias.text.len() - 1) } else { Some(alias.text) }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn returning_becomes_a_select_from_the_target() {
        let select = returning_as_select("insert ignore into d.`t` (a) values ('returning') returning a, b + 1;");
        assert_eq!(select.as_deref(), Some("select  a, b + 1\nfrom d.`t`"));
        assert_eq!(returning_as_select("delete from t where json_value(a, '$' returning char)"), None);
    }

    #[test]
    fn only_whole_json_calls_are_json() {
        let sql = "with w as (select json_array() x) select json_object('a', 1) as `a b`, json_array(1), \
                   json_unquote(json_extract(d, '$')) u, json_extract(d, '$') + 1 n, \
                   coalesce((select json_arrayagg(i) from t), '[]') list from w";
        assert_eq!(json_results(sql), ["a b", "json_array(1)", "list"]);
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
        })]

        #[test]
        fn no_text_panics(sql in r"(select |returning |distinct |json_set\(|as |[(),.;'`é ]){0,16}") {
            let _ = (returning_as_select(&sql), json_results(&sql));
        }
    }
}
