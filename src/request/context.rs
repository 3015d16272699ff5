//! Values that the gateway supplies to a template, and that a caller cannot set as parameters.

use std::borrow::Cow;

use http::HeaderName;

use super::{Pairs, Request, percent_decode};
use crate::error::{Code, Error};
use crate::sql::{Input, SqlType, Value, convert};

/// SQL could hand these on to a table or to another caller.
pub const CREDENTIAL_HEADERS: [&str; 7] =
    ["authorization", "proxy-authorization", "cookie", "x-api-key", "apikey", "username", "password"];

#[derive(Clone, Debug, PartialEq)]
pub enum Context {
    /// A path of keys into the claims.
    Claims(Vec<String>),
    Header(HeaderName),
    RequestId,
    Ip,
    Method,
    Path,
    Body,
    /// The path's variables, the query string and the headers, each as a JSON object.
    Params,
    Query,
    Headers,
}

impl Context {
    /// Reads a name whose root the gateway reserves. The error says what is wrong with it.
    pub fn parse(name: &str, has_auth: bool) -> Result<Self, String> {
        match name.split_once('.').unwrap_or((name, "")) {
            ("header", header) => match HeaderName::try_from(header) {
                Ok(header) if CREDENTIAL_HEADERS.contains(&header.as_str()) => {
                    Err(format!("the header `{header}` holds a credential, which SQL may not read"))
                }
                Ok(header) => Ok(Self::Header(header)),
                Err(_) => Err(format!("`{name}` does not name a header, as `header.X-Tenant` does")),
            },
            ("request", "id") => Ok(Self::RequestId),
            ("request", "ip") => Ok(Self::Ip),
            ("request", "method") => Ok(Self::Method),
            ("request", "path") => Ok(Self::Path),
            ("request", "body") => Ok(Self::Body),
            ("request", "params") => Ok(Self::Params),
            ("request", "query") => Ok(Self::Query),
            ("request", "headers") => Ok(Self::Headers),
            ("request", _) => Err(format!(
                "there is no `{name}`: a request has `id`, `ip`, `method`, `path`, `body`, `params`, `query` and `headers`"
            )),
            ("claims", path) if has_auth => Ok(Self::Claims(path.split_terminator('.').map(str::to_owned).collect())),
            ("claims", _) => Err(format!("`{name}` needs `auth`, since only a credential has claims")),
            _ => Err(format!("`{name}` names no earlier step")),
        }
    }

    /// Its type where the SQL does not ask for another.
    pub fn natural_type(&self) -> SqlType {
        match self {
            Self::Claims(_) => SqlType::Unknown,
            _ => SqlType::TEXT,
        }
    }

    /// The refusal when the value is missing or does not fit. A claim is not the request's fault, but the caller's.
    pub fn refusal(&self, error: Error, is_anonymous: bool) -> Error {
        match (self, error.details.first()) {
            (Self::Claims(_), _) if is_anonymous => Error::new(Code::Unauthorized, "This request needs a credential."),
            (Self::Claims(_), Some(detail)) => {
                Error::new(Code::Forbidden, format!("The credential's `{}` {}.", detail.param, detail.message))
            }
            _ => error,
        }
    }

    /// The value converted to `ty`, or None if the request lacks it. All claims together also serve as text.
    pub fn value(&self, name: &str, ty: &SqlType, request: &Request) -> Result<Option<Value>, Error> {
        let convert = |input: Input| {
            convert(&input.nested_as_text(ty), ty, request.list_limit)
                .map_err(|problem| self.refusal(Error::parameter(Code::InvalidParameter, name, problem), false))
        };
        self.read(request)?.map(convert).transpose()
    }

    pub fn read<'a>(&self, request: &Request<'a>) -> Result<Option<Input<'a>>, Error> {
        let text = |bytes| {
            let text = str::from_utf8(bytes).map(Cow::Borrowed);
            text.map_err(|_| Error::new(Code::InvalidRequest, "A header or body that the endpoint reads is not UTF-8."))
        };
        let value = match self {
            Self::Claims(path) => return Ok(request.caller.claim(path)),
            Self::Header(name) => {
                let values = request.head.headers.get_all(name).iter().map(|value| text(value.as_bytes()));
                let values = values.collect::<Result<Vec<_>, _>>()?;
                (!values.is_empty()).then(|| values.join(", ").into())
            }
            Self::RequestId => Some(request.id.into()),
            Self::Ip => Some(request.ip.to_string().into()),
            Self::Method => Some(request.head.method.as_str().into()),
            Self::Path => Some(request.head.uri.path().into()),
            Self::Params => {
                let values = request.path_values.iter().map(|(name, value)| Ok((name.into(), percent_decode(value)?)));
                Some(json_object(values.collect::<Result<_, Error>>()?))
            }
            Self::Query => Some(json_object(request.query()?)),
            Self::Headers => {
                let readable =
                    request.head.headers.iter().filter(|(name, _)| !CREDENTIAL_HEADERS.contains(&name.as_str()));
                Some(json_object(
                    readable
                        .map(|(name, value)| (name.as_str().into(), String::from_utf8_lossy(value.as_bytes())))
                        .collect(),
                ))
            }
            Self::Body => Some(text(request.body)?).filter(|body| !body.is_empty()),
        };
        Ok(value.map(Input::Text))
    }
}

/// A key that is repeated gets an array.
fn json_object(pairs: Pairs) -> Cow<'static, str> {
    let mut grouped = indexmap::IndexMap::<_, Vec<_>>::new();
    for (key, value) in pairs {
        grouped.entry(key.into_owned()).or_default().push(serde_json::Value::from(value));
    }
    let value = |mut values: Vec<_>| if values.len() == 1 { values.swap_remove(0) } else { values.into() };
    serde_json::Value::Object(grouped.into_iter().map(|(key, values)| (key, value(values))).collect())
        .to_string()
        .into()
}
