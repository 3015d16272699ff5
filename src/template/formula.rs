//! Values that a template computes from a request before they are bound, such as the `%x%` of a pattern.

use std::cmp::Ordering;

use super::VariableId;

#[derive(Clone, Debug, PartialEq)]
pub enum Formula {
    Constant(String),
    Variable(VariableId),
    /// The current item of a loop, and its index.
    Item,
    Index,
    Concat(Vec<Formula>),
    /// The first that has a value.
    First(Vec<Formula>),
    Split(Box<Formula>, String),
    /// The offset of a page, from its number and size.
    Offset(Box<[Formula; 2]>),
    HasValue(Box<Formula>),
    Not(Box<Formula>),
    All(Vec<Formula>),
    Any(Vec<Formula>),
    Compare(Comparator, Box<[Formula; 2]>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Comparator {
    Equal,
    Less,
    Greater,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Operand {
    Absent,
    Truth(bool),
    Text(String),
    List(Vec<String>),
}

/// What a formula can read.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub variable: &'a dyn Fn(VariableId) -> Operand,
    pub item: Option<(usize, &'a str)>,
}

impl Operand {
    pub fn is_true(&self) -> bool {
        match self {
            Self::Absent => false,
            Self::Truth(truth) => *truth,
            Self::Text(text) => !text.is_empty(),
            Self::List(items) => !items.is_empty(),
        }
    }

    /// The error completes a sentence that starts with a parameter's name.
    fn text(self) -> Result<Option<String>, &'static str> {
        match self {
            Self::Absent => Ok(None),
            Self::Truth(truth) => Ok(Some(truth.to_string())),
            Self::Text(text) => Ok(Some(text)),
            Self::List(_) => Err("must be given once"),
        }
    }
}

impl Formula {
    fn parts(&self) -> &[Self] {
        match self {
            Self::Constant(_) | Self::Variable(_) | Self::Item | Self::Index => &[],
            Self::Concat(parts) | Self::First(parts) | Self::All(parts) | Self::Any(parts) => parts,
            Self::Split(part, _) | Self::HasValue(part) | Self::Not(part) => std::slice::from_ref(part),
            Self::Offset(parts) | Self::Compare(_, parts) => &parts[..],
        }
    }

    fn contains(&self, wanted: &Self) -> bool {
        self == wanted || self.parts().iter().any(|part| part.contains(wanted))
    }

    /// Whether it may be true because a value is absent.
    pub fn negates(&self) -> bool {
        matches!(self, Self::Not(_)) || self.parts().iter().any(Self::negates)
    }

    pub fn size(&self) -> usize {
        1 + self.parts().iter().map(Self::size).sum::<usize>()
    }

    pub fn variables(&self) -> Vec<VariableId> {
        match self {
            Self::Variable(id) => vec![*id],
            _ => self.parts().iter().flat_map(Self::variables).collect(),
        }
    }

    pub fn uses_item(&self) -> bool {
        self.contains(&Self::Item) || self.contains(&Self::Index)
    }

    /// Whether it depends on nothing but a loop's index, as the test for a separating comma does.
    pub fn is_positional(&self) -> bool {
        self.contains(&Self::Index) && !self.contains(&Self::Item) && self.variables().is_empty()
    }

    /// The error completes a sentence that starts with a parameter's name.
    pub fn evaluate(&self, scope: Scope) -> Result<Operand, &'static str> {
        let part = |part: &Self| match (self, part) {
            // In a test, the index 0 is false.
            (Self::Not(_) | Self::All(_) | Self::Any(_), Self::Index) => {
                Ok(Operand::Truth(scope.item.is_some_and(|(index, _)| index > 0)))
            }
            _ => part.evaluate(scope),
        };
        let parts = self.parts().iter().map(part).collect::<Result<Vec<_>, _>>()?;
        let texts = || parts.iter().cloned().map(Operand::text).collect::<Result<Option<Vec<_>>, _>>();
        Ok(match self {
            Self::Constant(text) => Operand::Text(text.clone()),
            Self::Variable(id) => (scope.variable)(*id),
            Self::Item => scope.item.map_or(Operand::Absent, |(_, item)| Operand::Text(item.to_owned())),
            Self::Index => scope.item.map_or(Operand::Absent, |(index, _)| Operand::Text(index.to_string())),
            Self::Concat(_) => texts()?.map_or(Operand::Absent, |texts| Operand::Text(texts.concat())),
            Self::First(_) => parts.into_iter().find(|part| *part != Operand::Absent).unwrap_or(Operand::Absent),
            Self::Split(_, separator) => texts()?.map_or(Operand::Absent, |texts| {
                Operand::List(texts.concat().split(separator.as_str()).map(str::to_owned).collect())
            }),
            Self::Offset(_) => match texts()?.as_deref() {
                Some([page, size]) => {
                    Operand::Text(offset(page, size).ok_or("must give a page and a size as integers")?.to_string())
                }
                _ => Operand::Absent,
            },
            Self::HasValue(_) => Operand::Truth(!parts.contains(&Operand::Absent)),
            Self::Not(_) => Operand::Truth(!parts.iter().all(Operand::is_true)),
            Self::All(_) => Operand::Truth(parts.iter().all(Operand::is_true)),
            Self::Any(_) => Operand::Truth(parts.iter().any(Operand::is_true)),
            Self::Compare(comparator, _) => Operand::Truth(match texts()?.as_deref() {
                Some([left, right]) => comparator.holds(left, right),
                _ => false,
            }),
        })
    }
}

impl Comparator {
    /// Order is numeric when both sides are numbers, so that 9 is less than 10.
    fn holds(self, left: &str, right: &str) -> bool {
        let numeric = left.parse::<f64>().ok().zip(right.parse::<f64>().ok()).and_then(|(a, b)| a.partial_cmp(&b));
        let order = numeric.unwrap_or_else(|| left.cmp(right));
        match self {
            Self::Equal => left == right,
            Self::Less => order == Ordering::Less,
            Self::Greater => order == Ordering::Greater,
        }
    }
}

fn offset(page: &str, size: &str) -> Option<i64> {
    (page.parse::<i64>().ok()?.max(1) - 1).checked_mul(size.parse().ok()?)
}
