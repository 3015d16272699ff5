//! Drafts `paginate`.

use super::steps::Drafter;
use crate::config::{JsonType, Kind, PageCount, PageSettings, Param, Place, Returns};
use crate::diagnostic::Diagnostic;
use crate::endpoint::{Paging, Shape, Total};

const DEFAULT_PAGE: u32 = 100;
const LARGEST_PAGE: u32 = 1000;

impl Drafter<'_> {
    pub fn paging(&mut self, kind: Kind) -> Result<Option<Paging>, Diagnostic> {
        let api = self.source.api;
        let Some(settings) = api.paginate.as_ref().and_then(|paginate| paginate.settings()) else { return Ok(None) };
        let place = self.source.place.key("paginate");
        let refusal = |message: &str| Diagnostic::error(message).at(place.key_span());
        match self.steps.last().filter(|last| last.expect.is_none()).and_then(|last| last.sql()) {
            _ if kind == Kind::Command || api.returns == Some(Returns::One) => {
                return Err(refusal("only a query that returns many rows can be paged"));
            }
            None => return Err(refusal("the last step of a paged query must be SQL, with no `expect`")),
            Some(sql) if sql.template.outline.limited => {
                return Err(
                    refusal("this SQL has a limit or offset of its own").help("remove it; `paginate` appends both")
                );
            }
            Some(_) => {}
        }
        let total = match &settings.count {
            Some(PageCount::Switch(false)) => Total::None,
            Some(PageCount::Sql(sql)) => Total::Sql(self.sql(sql, &place.key("count"))?),
            None | Some(PageCount::Switch(true)) => Total::Counted,
        };
        self.diagnostics.extend(self.uses.finish_step(None, &place));
        if self.uses.variables.names().any(|name| matches!(name, "limit" | "offset")) {
            return Err(refusal(
                "`paginate` adds the parameters `limit` and `offset`, and the SQL already uses one of those names",
            ));
        }
        if let Some(name) = ["limit", "offset"].into_iter().find(|name| api.params.contains_key(*name)) {
            return Err(refusal(&format!("`paginate` defines `{name}`"))
                .help("set its `default` and `max` here, not in `params`"));
        }
        let [limit, offset] = page_definitions(&settings, &place)?.map(|(name, definition)| {
            let id = self.uses.variables.id(name);
            let used = self.uses.mention(id, || place.key_span());
            (used.shape, used.outside_each, used.fallback) = (Some(Shape::Scalar), true, Some(definition));
            used.is_gateways = true;
            id
        });
        Ok(Some(Paging { limit, offset, total }))
    }
}

/// The definitions of `limit` and `offset`.
pub fn page_definitions(settings: &PageSettings, place: &Place) -> Result<[(&'static str, Param); 2], Diagnostic> {
    let max = settings.max.unwrap_or(LARGEST_PAGE.max(settings.default.unwrap_or_default()));
    let default = settings.default.unwrap_or(DEFAULT_PAGE.min(max));
    if !(1..=max).contains(&default) {
        return Err(Diagnostic::error("the default page must be from 1 to `max`").at(place.key("default").span()));
    }
    let integer = |description: &str, default: u32, minimum: u32, maximum: i64| Param {
        json_type: Some(JsonType::Integer),
        description: Some(description.to_owned()),
        default: Some(default.into()),
        minimum: Some(minimum.into()),
        maximum: Some(maximum.into()),
        required: Some(true),
        ..Param::default()
    };
    Ok([
        ("limit", integer("The most rows to return.", default, 1, max.into())),
        ("offset", integer("How many rows to pass over.", 0, 0, (1 << 53) - 1)),
    ])
}
