//! The operation of a named endpoint or a union.

use http::Method;
use serde_json::Value;
use utoipa::openapi::path::{OperationBuilder, ParameterIn};

use super::schema::any_of;
use super::{Shared, inputs, options, results};
use crate::compile::Route;
use crate::endpoint::{Endpoint, Parameter, Shape, Union};
use crate::output::Presentation;

pub fn operation(endpoint: &Endpoint, route: &Route, method: &Method, shared: &mut Shared) -> OperationBuilder {
    let row = results::row(endpoint, &endpoint.presentation, shared);
    let success = results::success(endpoint, named_row(endpoint, row, shared));
    let tag = format!("{}/{}", endpoint.name.db, endpoint.name.group);
    let operation = shared.tagged(&tag, endpoint.group_description.as_deref()).response("200", success);
    with_inputs(operation, endpoint, route, method, shared)
}

/// A row is that of any one source, since each has its own engine and columns.
pub fn union_operation(union: &Union, route: &Route, method: &Method, shared: &mut Shared) -> OperationBuilder {
    let own = &union.front.presentation;
    let rows = union.sources.iter().map(|(_, source)| {
        let format = own.format.or(source.presentation.format);
        let quote_big_numbers = own.quote_big_numbers || source.presentation.quote_big_numbers;
        results::row(source, &Presentation { format, quote_big_numbers, ..(**own).clone() }, shared)
    });
    let mut success = results::success(&union.front, named_row(&union.front, any_of(rows), shared)).build();
    if !union.is_uniform {
        success.content.shift_remove(results::CSV);
    }
    let operation = shared.tagged("unions", Some("Several queries as one list.")).response("200", success);
    with_inputs(operation, &union.front, route, method, shared)
}

fn named_row(endpoint: &Endpoint, row: Value, shared: &mut Shared) -> Value {
    match shared.names.row(endpoint).filter(|_| !results::has_no_rows(endpoint)) {
        Some(name) => shared.named(&name, row),
        None => row,
    }
}

fn with_inputs(
    operation: OperationBuilder,
    endpoint: &Endpoint,
    route: &Route,
    method: &Method,
    shared: &mut Shared,
) -> OperationBuilder {
    let (in_path, others): (Vec<&Parameter>, Vec<_>) =
        endpoint.parameters.of_caller().partition(|parameter| route.variables().any(|name| name == parameter.name));
    let is_rows = |parameter: &&Parameter| matches!(parameter.shape, Shape::Rows(_));
    let has_body = match *method {
        Method::GET => false,
        Method::DELETE => others.iter().any(is_rows),
        _ => true,
    };
    let in_query = others.iter().filter(|parameter| !has_body && !is_rows(parameter) && !parameter.only_in_items);
    let placed = (in_path.iter().map(|parameter| (parameter, ParameterIn::Path)))
        .chain(in_query.map(|parameter| (parameter, ParameterIn::Query)))
        .map(|(parameter, place)| inputs::outside_body(endpoint, parameter, &parameter.name, place));

    let text = endpoint.description.as_deref().map(str::trim).filter(|text| !text.is_empty());
    let text = text.unwrap_or(&endpoint.name.api);
    let left_out = others.iter().copied().filter(|parameter| !has_body && is_rows(parameter));
    let details = (text.contains('\n').then(|| text.to_owned()).into_iter())
        .chain(left_out.map(|rows| format!("`{}` is an array of objects, which only a body can hold.", rows.name)));

    placed
        .chain(inputs::headers(endpoint))
        .fold(operation, OperationBuilder::parameter)
        .summary(text.lines().next())
        .description(details.reduce(|text, next| format!("{text}\n\n{next}")))
        .request_body(has_body.then(|| inputs::body(endpoint, &others)).flatten())
        .extensions(Some(options::extension(endpoint, !results::has_no_rows(endpoint), shared)))
}
