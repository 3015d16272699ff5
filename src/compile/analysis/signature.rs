//! What the engines' common scalar functions take and return.

use super::Analyzer;
use super::term::{Basis, Term};
use crate::sql::{Engine, SqlType};
use Gives::{About, Always};
use Null::{IfAnyArgument, Maybe, Never};

const ANY: SqlType = SqlType::Unknown;
const TEXT: SqlType = SqlType::TEXT;
const WHOLE: SqlType = SqlType::BIG_INTEGER;
const SMALL: SqlType = SqlType::Integer { big: false };
const NUMBER: SqlType = SqlType::DECIMAL;
const FLOAT: SqlType = SqlType::Float;
const JSON: SqlType = SqlType::Json;
const MOMENT: SqlType = SqlType::Timestamp;

/// The types of the arguments, the result, and when that is null.
struct Signature(Takes, Gives, Null);

enum Takes {
    /// The last one repeats.
    List(&'static [SqlType]),
    /// Some fixed arguments, then pairs of a key or path and any value.
    Pairs(&'static [SqlType]),
}

enum Gives {
    Always(SqlType),
    /// A type to compare with, where the exact one varies.
    About(SqlType),
    /// Text, unless it is given bytes.
    Text,
    /// The first argument's number type.
    SameNumber,
    /// A number with fewer digits after the point.
    Rounded,
}

enum Null {
    Never,
    IfAnyArgument,
    Maybe,
}

macro_rules! takes {
    ($($ty:expr),*) => { Takes::List(const { &[$($ty),*] }) };
}

impl<'c> Analyzer<'c> {
    /// Types the arguments of a known function, and returns its result.
    pub(super) fn apply_signature(&mut self, name: &str, args: &[Term<'c>]) -> Option<Term<'c>> {
        let lookups = [strings, numbers, dates, json];
        let Signature(takes, gives, null) = lookups.iter().find_map(|lookup| lookup(name, self.engine))?;
        for (position, arg) in args.iter().enumerate() {
            let ty = match takes {
                Takes::List(types) => types.get(position).or(types.last()),
                Takes::Pairs(fixed) if position < fixed.len() => fixed.get(position),
                Takes::Pairs(fixed) => (position - fixed.len()).is_multiple_of(2).then_some(const { &TEXT }),
            };
            self.params.hint(arg, ty.unwrap_or(&SqlType::Unknown));
        }

        let number = args.first().filter(|arg| arg.ty.is_number());
        let may_be_bytes = |arg: &Term| match arg.ty {
            SqlType::Unknown => !matches!(arg.basis, Basis::Open | Basis::Null),
            SqlType::Text { .. } => !arg.is_certain() && arg.holes.is_empty(),
            _ => matches!(arg.ty, SqlType::Binary | SqlType::Bits | SqlType::Other),
        };
        let mut result = match (gives, number) {
            (Gives::Always(ty), _) => Term::certain(ty, false),
            (Gives::About(ty), _) => Term::presumed(ty),
            (Gives::Text, _) if args.iter().any(|arg| arg.ty == SqlType::Binary) => Term::unknown(),
            (Gives::Text, _) if args.iter().any(may_be_bytes) => Term::presumed(TEXT),
            (Gives::Text, _) => Term::certain(TEXT, false),
            (Gives::SameNumber, Some(number)) => number.derive(number.ty.clone()),
            (Gives::Rounded, Some(number)) if number.ty == FLOAT => number.derive(FLOAT),
            (Gives::Rounded, Some(number)) if number.ty.same_kind(&NUMBER) => number.derive(NUMBER),
            (Gives::SameNumber | Gives::Rounded, _) => Term::presumed(NUMBER),
        };
        result.nullable |= match null {
            Null::Never => false,
            Null::IfAnyArgument => args.iter().any(|arg| arg.nullable),
            Null::Maybe => true,
        };
        Some(result)
    }
}

fn strings(name: &str, engine: Engine) -> Option<Signature> {
    let mysql = engine == Engine::MySql;
    Some(match name {
        "lower" | "upper" | "lcase" | "ucase" | "trim" | "ltrim" | "rtrim" | "btrim" | "reverse" | "initcap"
        | "translate" => Signature(takes![TEXT], Gives::Text, IfAnyArgument),
        // MySQL gives null for a result that outgrows its packet size.
        "concat" => Signature(takes![TEXT], Gives::Text, if mysql { Maybe } else { Never }),
        "replace" => Signature(takes![TEXT], Gives::Text, if mysql { Maybe } else { IfAnyArgument }),
        "concat_ws" | "soundex" | "unaccent" => Signature(takes![TEXT], Gives::Text, Maybe),
        // With a pattern, PostgreSQL gives null for no match.
        "substring" if engine == Engine::Postgres => Signature(takes![TEXT, WHOLE], Gives::Text, Maybe),
        "substring" | "substr" | "mid" | "left" | "right" => Signature(takes![TEXT, WHOLE], Gives::Text, IfAnyArgument),
        "repeat" | "lpad" | "rpad" => Signature(takes![TEXT, WHOLE, TEXT], Gives::Text, Maybe),
        "substring_index" | "split_part" => Signature(takes![TEXT, TEXT, WHOLE], Gives::Text, Maybe),
        "regexp_replace" | "regexp_substr" => Signature(takes![TEXT, TEXT, ANY], Gives::Text, Maybe),
        "convert" => Signature(takes![TEXT], About(TEXT), Maybe),
        "length" | "char_length" | "character_length" | "octet_length" => {
            Signature(takes![TEXT], Always(SMALL), IfAnyArgument)
        }
        "instr" | "position" | "strpos" | "locate" => {
            Signature(takes![TEXT, TEXT, WHOLE], Always(SMALL), IfAnyArgument)
        }
        "find_in_set" | "strcmp" | "ascii" | "unicode" => Signature(takes![TEXT], Always(SMALL), Maybe),
        "field" => Signature(takes![ANY], Always(SMALL), Maybe),
        "like" | "glob" | "regexp" | "starts_with" | "regexp_like" => {
            Signature(takes![TEXT], Always(SqlType::Boolean), Maybe)
        }
        "format" if mysql => Signature(takes![NUMBER, WHOLE, TEXT], Always(TEXT), Maybe),
        "format" | "printf" => Signature(takes![TEXT, ANY], Always(TEXT), Maybe),
        "md5" | "sha1" | "sha" | "sha2" => Signature(takes![TEXT, WHOLE], Always(TEXT), Maybe),
        "hex" | "quote" | "typeof" | "to_base64" => Signature(takes![ANY], About(TEXT), Maybe),
        "unhex" | "from_base64" => Signature(takes![TEXT], Always(SqlType::Binary), Maybe),
        "randomblob" | "zeroblob" => Signature(takes![WHOLE], Always(SqlType::Binary), Never),
        "uuid" => Signature(takes![], About(TEXT), Maybe),
        "gen_random_uuid" => Signature(takes![], Always(SqlType::Uuid), Never),
        "isnull" if mysql => Signature(takes![ANY], Always(SqlType::Boolean), Never),
        _ => return None,
    })
}

fn numbers(name: &str, engine: Engine) -> Option<Signature> {
    let sqlite = engine == Engine::Sqlite;
    Some(match name {
        "abs" => Signature(takes![NUMBER], Gives::SameNumber, IfAnyArgument),
        "round" if sqlite => Signature(takes![NUMBER, WHOLE], Always(FLOAT), IfAnyArgument),
        "round" => Signature(takes![NUMBER, WHOLE], Gives::Rounded, IfAnyArgument),
        "floor" | "ceil" | "ceiling" | "trunc" | "truncate" => Signature(takes![NUMBER, WHOLE], Gives::Rounded, Maybe),
        "mod" | "sign" => Signature(takes![NUMBER], About(NUMBER), Maybe),
        "pow" | "power" | "sqrt" | "exp" | "ln" | "log" | "log2" | "log10" if engine == Engine::Postgres => {
            Signature(takes![NUMBER], About(NUMBER), Maybe)
        }
        "pow" | "power" | "sqrt" | "exp" | "ln" | "log" | "log2" | "log10" | "sin" | "cos" | "tan" | "asin"
        | "acos" | "atan" | "atan2" | "radians" | "degrees" => Signature(takes![FLOAT], Always(FLOAT), Maybe),
        "random" if sqlite => Signature(takes![], Always(WHOLE), Never),
        "random" => Signature(takes![NUMBER], About(NUMBER), Maybe),
        "rand" | "pi" | "percent_rank" | "cume_dist" => Signature(takes![WHOLE], Always(FLOAT), IfAnyArgument),
        "row_number" | "rank" | "dense_rank" => Signature(takes![ANY], Always(WHOLE), Never),
        "last_insert_rowid" | "last_insert_id" | "changes" | "row_count" => {
            Signature(takes![WHOLE], Always(WHOLE), IfAnyArgument)
        }
        "ntile" => Signature(takes![WHOLE], Always(SMALL), IfAnyArgument),
        "grouping" => Signature(takes![ANY], Always(SMALL), Never),
        "generate_series" if sqlite => Signature(takes![WHOLE], About(WHOLE), Maybe),
        "sleep" | "pg_sleep" => Signature(takes![NUMBER], About(ANY), Maybe),
        _ => return None,
    })
}

fn dates(name: &str, engine: Engine) -> Option<Signature> {
    let (postgres, sqlite) = (engine == Engine::Postgres, engine == Engine::Sqlite);
    Some(match name {
        "current_date" | "curdate" | "utc_date" => Signature(takes![], Always(SqlType::Date), Never),
        "now" | "current_timestamp" if postgres => Signature(takes![], Always(SqlType::TimestampTz), Never),
        "now" | "current_timestamp" | "localtimestamp" | "utc_timestamp" | "sysdate" => {
            Signature(takes![], Always(MOMENT), Never)
        }
        "current_time" | "curtime" | "utc_time" if !postgres => Signature(takes![], Always(SqlType::Time), Never),
        // SQLite's also take `now`, a day number and modifiers, all of which text can carry.
        "date" if sqlite => Signature(takes![TEXT], Always(SqlType::Date), Maybe),
        "time" if !postgres => Signature(takes![TEXT], Always(SqlType::Time), Maybe),
        "datetime" if sqlite => Signature(takes![TEXT], Always(MOMENT), Maybe),
        "strftime" if sqlite => Signature(takes![TEXT], Always(TEXT), Maybe),
        "julianday" if sqlite => Signature(takes![TEXT], Always(FLOAT), Maybe),
        "unixepoch" if sqlite => Signature(takes![TEXT], About(NUMBER), Maybe),
        "date" | "last_day" => Signature(takes![MOMENT], Always(SqlType::Date), Maybe),
        "year" | "quarter" | "month" | "day" | "dayofmonth" | "dayofweek" | "dayofyear" | "weekday" | "week"
        | "weekofyear" | "yearweek" | "to_days" => Signature(takes![MOMENT, WHOLE], Always(SMALL), Maybe),
        "hour" | "minute" | "second" => Signature(takes![TEXT], Always(SMALL), Maybe),
        "datediff" => Signature(takes![MOMENT], Always(SMALL), Maybe),
        "timestampdiff" => Signature(takes![MOMENT], Always(WHOLE), Maybe),
        "extract" if postgres => Signature(takes![ANY], About(NUMBER), Maybe),
        "extract" => Signature(takes![TEXT], About(WHOLE), Maybe),
        "date_part" => Signature(takes![TEXT, ANY], Always(FLOAT), Maybe),
        "date_format" | "monthname" | "dayname" => Signature(takes![MOMENT, TEXT], Always(TEXT), Maybe),
        "to_char" => Signature(takes![ANY, TEXT], Always(TEXT), Maybe),
        "to_date" if postgres => Signature(takes![TEXT], Always(SqlType::Date), Maybe),
        "str_to_date" => Signature(takes![TEXT], About(ANY), Maybe),
        "date_trunc" => Signature(takes![TEXT, ANY], About(ANY), Maybe),
        "convert_tz" => Signature(takes![MOMENT, TEXT], About(MOMENT), Maybe),
        "unix_timestamp" => Signature(takes![MOMENT], About(NUMBER), Maybe),
        "from_unixtime" => Signature(takes![NUMBER, TEXT], About(ANY), Maybe),
        _ => return None,
    })
}

fn json(name: &str, engine: Engine) -> Option<Signature> {
    let (postgres, mysql) = (engine == Engine::Postgres, engine == Engine::MySql);
    let built = if mysql { Maybe } else { Never };
    Some(match name {
        // A `returning` clause can make them anything.
        "json_object" | "json_array" | "json_query" | "json_value" if postgres => {
            Signature(takes![ANY], About(ANY), Maybe)
        }
        "json_object" => Signature(Takes::Pairs(&[]), Always(JSON), built),
        "json_array" => Signature(takes![ANY], Always(JSON), built),
        "json_build_object" | "jsonb_build_object" | "json_build_array" | "jsonb_build_array" | "to_json"
        | "to_jsonb" | "row_to_json" => Signature(takes![ANY], Always(JSON), Maybe),
        "json_set" | "json_insert" | "json_replace" | "json_array_append" | "json_array_insert" => {
            Signature(Takes::Pairs(const { &[JSON] }), Always(JSON), Maybe)
        }
        "json" | "json_patch" | "json_merge" | "json_merge_patch" | "json_merge_preserve" | "json_compact" => {
            Signature(takes![JSON], Always(JSON), Maybe)
        }
        // SQLite gives whatever the document holds there.
        "json_extract" if !mysql => Signature(takes![JSON, TEXT], About(ANY), Maybe),
        "json_extract" | "json_remove" | "json_keys" | "json_query" => {
            Signature(takes![JSON, TEXT], Always(JSON), Maybe)
        }
        "json_value" | "json_each" | "json_tree" => Signature(takes![JSON, TEXT], About(ANY), Maybe),
        "json_unquote" | "json_type" | "json_typeof" | "jsonb_typeof" => {
            Signature(takes![JSON, TEXT], Always(TEXT), Maybe)
        }
        "json_length" | "json_depth" | "json_array_length" | "jsonb_array_length" => {
            Signature(takes![JSON, TEXT], Always(SMALL), Maybe)
        }
        "json_contains" | "json_overlaps" => Signature(takes![JSON, JSON, TEXT], Always(SqlType::Boolean), Maybe),
        "json_contains_path" | "json_exists" => Signature(takes![JSON, TEXT], Always(SqlType::Boolean), Maybe),
        "json_search" => Signature(takes![JSON, TEXT], About(ANY), Maybe),
        "json_valid" => Signature(takes![TEXT, WHOLE], Always(SqlType::Boolean), Maybe),
        _ => return None,
    })
}
