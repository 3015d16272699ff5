//! Values that the gateway supplies to a template, and that a caller cannot set as parameters.

use std::borrow::Cow;

use http::HeaderName;

use crate::error::{Code, Error};
use crate::request::Request;
use crate::sql::{Input, SqlType};

/// SQL could hand these on to a table or to another caller.
pub const CREDENTIAL_HEADERS: [&str; 7] =
    ["authorization", "proxy-authorization", "cookie", "x-api-key", "apikey", "username", "password"];

#[derive(Clone, Debug, PartialEq)]
pub enum Context {
    Header(HeaderName),
    RequestId,
    Ip,
    Method,
    Path,
    Body,
}

impl Context {
    /// Reads a name whose root the gateway reserves. The error says what is wrong with it.
    pub fn parse(name: &str) -> Result<Self, String> {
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
            ("request", _) => {
                Err(format!("there is no `{name}`: a request has `id`, `ip`, `method`, `path` and `body`"))
            }
            ("claims", _) => Err(format!("`{name}` needs `auth`, since only a credential has claims")),
            _ => Err(format!("`{name}` names no earlier step")),
        }
    }

    /// Its type where the SQL does not ask for another.
    pub fn natural_type(&self) -> SqlType {
        SqlType::TEXT
    }

    pub fn read<'a>(&self, request: &Request<'a>) -> Result<Option<Input<'a>>, Error> {
        let text = |bytes| {
            let text = str::from_utf8(bytes).map(Cow::Borrowed);
            text.map_err(|_| Error::new(Code::InvalidRequest, "A header or body that the endpoint reads is not UTF-8."))
        };
        let value = match self {
            Self::Header(name) => {
                let values = request.head.headers.get_all(name).iter().map(|value| text(value.as_bytes()));
                let values = values.collect::<Result<Vec<_>, _>>()?;
                (!values.is_empty()).then(|| values.join(", ").into())
            }
            Self::RequestId => Some(request.id.into()),
            Self::Ip => Some(request.ip.to_string().into()),
            Self::Method => Some(request.head.method.as_str().into()),
            Self::Path => Some(request.head.uri.path().into()),
            Self::Body => Some(text(request.body)?).filter(|body| !body.is_empty()),
        };
        Ok(value.map(Input::Text))
    }
}
