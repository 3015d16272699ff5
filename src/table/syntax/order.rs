//! `order=column.desc.nullslast,author(name)`

use super::Field;
use super::scanner::Scanner;
use crate::error::Error;
use crate::table::fault::{OVER_LIMIT, fault};

const MOST_TERMS: usize = 32;

#[derive(Debug, PartialEq)]
pub struct OrderTerm {
    /// The embedding that the field is of.
    pub embed: Option<String>,
    pub field: Field,
    pub descending: bool,
    pub nulls_first: bool,
}

pub fn parse(value: &str, terms: &mut Vec<OrderTerm>) -> Result<(), Error> {
    let mut scanner = Scanner::new("order", value);
    loop {
        if terms.len() == MOST_TERMS {
            return Err(fault(OVER_LIMIT, format!("`order` has more than the limit of {MOST_TERMS} terms.")));
        }
        let (mut embed, mut field) = (None, scanner.field()?);
        if field.path.is_empty() && scanner.take("(") {
            embed = Some(std::mem::replace(&mut field, scanner.field()?).name);
            scanner.expect(")")?;
        }
        let descending = !scanner.take(".asc") && scanner.take(".desc");
        // Null sorts highest, as on PostgreSQL.
        let nulls_first = scanner.take(".nullsfirst") || (!scanner.take(".nullslast") && descending);
        terms.push(OrderTerm { embed, field, descending, nulls_first });
        if !scanner.take_spaced(",") {
            return scanner.end().map_err(|_| scanner.expected("`.asc`, `.desc`, `.nullsfirst`, `.nullslast` or `,`"));
        }
    }
}
