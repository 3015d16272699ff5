//! Why a request failed, in words that a caller may read.

use http::{HeaderName, HeaderValue, StatusCode};
use serde::Serialize;

macro_rules! error_codes {
    ($($variant:ident = $name:literal, $status:ident;)*) => {
        /// The stable codes of error bodies.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Code {
            $($variant,)*
        }

        impl Code {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            pub fn status(self) -> StatusCode {
                match self {
                    $(Self::$variant => StatusCode::$status,)*
                }
            }
        }
    };
}

error_codes! {
    InvalidRequest = "invalid_request", BAD_REQUEST;
    InvalidParameter = "invalid_parameter", BAD_REQUEST;
    MissingParameter = "missing_parameter", BAD_REQUEST;
    UnknownParameter = "unknown_parameter", BAD_REQUEST;
    InvalidCombination = "invalid_combination", BAD_REQUEST;
    UnfilteredWrite = "unfiltered_write", BAD_REQUEST;
    InvalidValue = "invalid_value", BAD_REQUEST;
    NotNullViolation = "not_null_violation", BAD_REQUEST;
    CheckViolation = "check_violation", BAD_REQUEST;
    Raised = "raised", BAD_REQUEST;
    Unauthorized = "unauthorized", UNAUTHORIZED;
    Forbidden = "forbidden", FORBIDDEN;
    NotFound = "not_found", NOT_FOUND;
    NoRow = "no_row", NOT_FOUND;
    MethodNotAllowed = "method_not_allowed", METHOD_NOT_ALLOWED;
    NotAcceptable = "not_acceptable", NOT_ACCEPTABLE;
    RequestTimeout = "request_timeout", REQUEST_TIMEOUT;
    UniqueViolation = "unique_violation", CONFLICT;
    ForeignKeyViolation = "foreign_key_violation", CONFLICT;
    ExpectationFailed = "expectation_failed", CONFLICT;
    Deadlock = "deadlock", CONFLICT;
    BodyTooLarge = "body_too_large", PAYLOAD_TOO_LARGE;
    UrlTooLong = "url_too_long", URI_TOO_LONG;
    UnsupportedMediaType = "unsupported_media_type", UNSUPPORTED_MEDIA_TYPE;
    InvalidConfig = "invalid_config", UNPROCESSABLE_ENTITY;
    RateLimited = "rate_limited", TOO_MANY_REQUESTS;
    TooManyRows = "too_many_rows", INTERNAL_SERVER_ERROR;
    Internal = "internal", INTERNAL_SERVER_ERROR;
    DatabaseUnavailable = "database_unavailable", SERVICE_UNAVAILABLE;
    DatabaseBusy = "database_busy", SERVICE_UNAVAILABLE;
    Timeout = "timeout", GATEWAY_TIMEOUT;
}

/// Boxed, so that the results on the request path stay small.
#[derive(Debug)]
pub struct Error(Box<Failure>);

#[derive(Debug)]
pub struct Failure {
    pub code: Code,
    pub status: StatusCode,
    pub message: String,
    pub details: Vec<Detail>,
    pub headers: Vec<(HeaderName, HeaderValue)>,
    /// How to put the request right, for protocols that send that apart from the message.
    pub hint: Option<String>,
    /// The code that the table protocol gives this error, where `code` alone does not decide it.
    pub protocol_code: Option<&'static str>,
    /// For the log, never for the caller.
    pub cause: Option<String>,
}

#[derive(Debug, Serialize)]
pub struct Detail {
    pub param: String,
    pub message: String,
}

impl Error {
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        let (details, headers, hint, protocol_code, cause) = Default::default();
        Self(Box::new(Failure {
            code,
            status: code.status(),
            message: message.into(),
            details,
            headers,
            hint,
            protocol_code,
            cause,
        }))
    }

    pub fn internal(cause: impl ToString) -> Self {
        Self::new(Code::Internal, "The request failed; the gateway's log has the cause.").caused_by(cause)
    }

    /// `problem` completes a sentence that starts with the parameter's name.
    pub fn parameter(code: Code, name: &str, problem: impl AsRef<str>) -> Self {
        // A caller picks the name of an unknown parameter, so its length is bounded.
        let name = &name[..name.floor_char_boundary(200)];
        let problem = problem.as_ref();
        let stop = if problem.ends_with('?') { "" } else { "." };
        let mut error = Self::new(code, format!("The parameter `{name}` {problem}{stop}"));
        error.details.push(Detail { param: name.to_owned(), message: problem.to_owned() });
        error
    }

    pub fn caused_by(mut self, cause: impl ToString) -> Self {
        self.cause = Some(cause.to_string());
        self
    }

    pub fn with_header(mut self, name: HeaderName, value: HeaderValue) -> Self {
        self.headers.push((name, value));
        self
    }

    pub fn body(&self) -> Vec<u8> {
        let mut body = serde_json::json!({"error": self.message, "code": self.code.name()});
        if !self.details.is_empty() {
            body["details"] = serde_json::json!(self.details);
        }
        body.to_string().into_bytes()
    }
}

impl std::ops::Deref for Error {
    type Target = Failure;

    fn deref(&self) -> &Failure {
        &self.0
    }
}

impl std::ops::DerefMut for Error {
    fn deref_mut(&mut self) -> &mut Failure {
        &mut self.0
    }
}
