//! How a route fails, and how it reads a request so that it fails in that way.

use axum::Json;
use axum::extract::rejection::{JsonRejection, PathRejection, QueryRejection};
use axum::extract::{Path, Query};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use pulser_engine::ErrorKind;
use pulser_host::{Diagnostic, Remedy};
use serde_json::{Value, json};

pub struct Refusal(pub StatusCode, pub Diagnostic);

pub type Answer = Result<Json<Value>, Refusal>;

/// A request's JSON.
pub type Body<T> = Result<Json<T>, JsonRejection>;
/// A request's query.
pub type QueryOf<T> = Result<Query<T>, QueryRejection>;
/// The part of a request's path that names a run, a job or a value.
pub type PathOf = Result<Path<String>, PathRejection>;

/// The way out, as someone can take it who has only the page and the unit file.
pub fn own_words(remedy: Remedy) -> Option<&'static str> {
    Some(match remedy {
        Remedy::FinerGrid => "begin the sequence with `grid 10 ns`",
        Remedy::SequenceFolder => {
            "paste the file's text in, or restart the server with a folder of sequences"
        }
        Remedy::SimulateTrigger => "give `[sim]` in the unit file a `trigger`, such as \"1 ms\"",
        Remedy::SimulateMains => "give `[sim]` in the unit file its `mains`, such as \"60 Hz\"",
        Remedy::PickModel => "pick one under fit",
        Remedy::GiveIons => "give their number under ions",
        Remedy::GiveThreshold => "give one under threshold",
        Remedy::DrawPart => "give the times of a part under from and to",
        Remedy::PickCount => "pick another under count",
        Remedy::MorePasses => "give a number under passes",
        Remedy::StoreValue => "add it under Stored values",
        Remedy::Reload => "restart the server with its bitstream loaded anew",
        _ => return None,
    })
}

/// A diagnostic in the console's own words, with its whole text beside its parts.
pub fn described(diagnostic: &Diagnostic) -> Value {
    let own = diagnostic.clone().reworded(own_words);
    let mut json = json!(own);
    (json["text"], json["remedy"]) = (own.to_string().into(), json!(diagnostic.remedy()));
    json
}

impl Refusal {
    pub fn new(status: StatusCode, message: impl Into<String>) -> Self {
        Self(status, Diagnostic::error(message))
    }

    pub fn failed(cause: impl std::fmt::Display) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, cause.to_string())
    }
}

pub async fn no_route() -> Refusal {
    Refusal::new(StatusCode::NOT_FOUND, "there is no such route")
}

pub async fn wrong_method() -> Refusal {
    Refusal::new(StatusCode::METHOD_NOT_ALLOWED, "this route takes another method")
}

/// Runs work that takes time or touches the disk, while other requests go on.
pub async fn run_blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Refusal> + Send + 'static,
) -> Result<T, Refusal> {
    tokio::task::spawn_blocking(work).await.map_err(Refusal::failed)?
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        (self.0, Json(json!({ "error": described(&self.1) }))).into_response()
    }
}

impl From<Diagnostic> for Refusal {
    fn from(error: Diagnostic) -> Self {
        Self(StatusCode::BAD_REQUEST, error)
    }
}

impl From<pulser_engine::Error> for Refusal {
    fn from(error: pulser_engine::Error) -> Self {
        let status = match error.kind() {
            ErrorKind::Busy | ErrorKind::Stopped => StatusCode::CONFLICT,
            ErrorKind::Storage => StatusCode::INTERNAL_SERVER_ERROR,
            _ => StatusCode::BAD_REQUEST,
        };
        Self(status, error.diagnostic().clone())
    }
}

impl From<pulser_host::DeviceError> for Refusal {
    fn from(error: pulser_host::DeviceError) -> Self {
        pulser_engine::Error::from(error).into()
    }
}

impl From<pulser_labrad::Error> for Refusal {
    fn from(error: pulser_labrad::Error) -> Self {
        let status = if error.code == pulser_labrad::LOCKED {
            StatusCode::CONFLICT
        } else {
            StatusCode::BAD_REQUEST
        };
        let lines = error
            .message
            .trim_start_matches("error: ")
            .lines()
            .map(|line| line.trim_start_matches([' ', '=']).trim_start_matches("help: "));
        Self::new(status, lines.collect::<Vec<_>>().join("; "))
    }
}

impl From<JsonRejection> for Refusal {
    fn from(rejection: JsonRejection) -> Self {
        match rejection.status() {
            status @ StatusCode::PAYLOAD_TOO_LARGE => Self::new(
                status,
                format!("a request may have at most {} MiB", super::MOST_BYTES >> 20),
            ),
            StatusCode::UNPROCESSABLE_ENTITY => {
                Self::new(StatusCode::BAD_REQUEST, rejection.body_text())
            }
            status => Self::new(status, rejection.body_text()),
        }
    }
}

impl From<PathRejection> for Refusal {
    fn from(rejection: PathRejection) -> Self {
        Self::new(StatusCode::BAD_REQUEST, rejection.body_text())
    }
}

impl From<QueryRejection> for Refusal {
    fn from(rejection: QueryRejection) -> Self {
        Self::new(StatusCode::BAD_REQUEST, rejection.body_text())
    }
}
