//! The shape of the response, from `Accept`.

use crate::error::{Code, Error};
use crate::output::Shape;
use crate::request::Request;
use crate::table::fault::Explain;

#[derive(Clone, Copy)]
pub struct Media {
    pub shape: Shape,
    pub content_type: &'static str,
    /// The caller wants exactly one row, or else a 406.
    pub singular: bool,
    pub strips_nulls: bool,
}

impl Media {
    pub fn of(request: &Request) -> Result<Self, Error> {
        let accepted = request.accepted();
        if accepted.iter().all(String::is_empty) {
            return Ok(Self::plain(Shape::Objects));
        }
        accepted.iter().find_map(|range| Self::named(range)).ok_or_else(|| {
            Error::new(Code::NotAcceptable, "None of the accepted media types is available.").with_hint(
                "Accept application/json, application/vnd.pgrst.object+json, text/csv or application/x-ndjson.",
            )
        })
    }

    /// For a route by id, whose JSON is one object.
    pub fn for_one_row(self) -> Self {
        if self.shape == Shape::Objects { Self { shape: Shape::Object, ..self } } else { self }
    }

    fn plain(shape: Shape) -> Self {
        Self { shape, content_type: shape.content_type(), singular: false, strips_nulls: false }
    }

    fn named(range: &str) -> Option<Self> {
        let has = |parameter: &str| range.split(';').any(|other| other == parameter);
        let strips_nulls = has("nulls=stripped");
        Some(match range.split(';').next()? {
            "*/*" | "application/*" | "application/json" => Self::plain(Shape::Objects),
            "application/vnd.pgrst.array+json" | "application/vnd.pgrst.array" => {
                Self { strips_nulls, ..Self::plain(Shape::Objects) }
            }
            "application/vnd.pgrst.object+json" | "application/vnd.pgrst.object" => Self {
                shape: Shape::Object,
                content_type: "application/vnd.pgrst.object+json",
                singular: true,
                strips_nulls,
            },
            "text/csv" | "text/*" => Self::plain(Shape::Csv { keep_formulas: has("formulas=keep") }),
            "application/x-ndjson" | "application/ndjson" | "application/jsonl" => Self::plain(Shape::Ndjson),
            _ => return None,
        })
    }
}
