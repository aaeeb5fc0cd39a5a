//! Requests to the console of a running `pulser serve`.

use crate::failure::Failure;
use base64::prelude::*;
use pulser_host::Diagnostic;
use serde_json::Value;
use std::io::Read;
use std::time::Duration;
use ureq::http::{Request, StatusCode, Uri};

/// How long a server may take to take a connection, and to begin its answer.
const PATIENCE: [Duration; 2] = [Duration::from_secs(10), Duration::from_secs(300)];

pub struct Client {
    agent: ureq::Agent,
    /// The console's address, which ends with a `/`.
    pub url: String,
    password: String,
}

/// Reads the address of a console, for clap. One with no `http://` gets that.
pub fn address(text: &str) -> Result<String, String> {
    let whole = if text.contains("://") { text.to_owned() } else { format!("http://{text}") };
    match whole.parse::<Uri>().ok().filter(|uri| uri.host().is_some_and(|host| !host.is_empty())) {
        Some(uri) if uri.scheme_str() == Some("http") => {
            Ok(format!("{}/", whole.trim_end_matches('/')))
        }
        _ => {
            Err("give the address that `pulser serve` prints, such as http://127.0.0.1:7680".into())
        }
    }
}

impl Client {
    pub fn new(url: &str, password: String) -> Self {
        let config =
            ureq::Agent::config_builder().proxy(None).max_redirects(0).http_status_as_error(false);
        let config =
            config.timeout_connect(Some(PATIENCE[0])).timeout_recv_response(Some(PATIENCE[1]));
        Self { agent: config.build().into(), url: url.to_owned(), password }
    }

    fn unreachable(&self, cause: impl std::fmt::Display) -> Failure {
        let error =
            Diagnostic::error(format!("there is no answer from a pulser at {}: {cause}", self.url));
        Failure::after(
            error.help("start `pulser serve`, and give the address of its console"),
            None,
        )
    }

    /// Gets a route, or with a body posts to it, and gives the answer's body. A refusal is an error.
    pub fn open(&self, route: &str, body: Option<&Value>) -> Result<impl Read + use<>, Failure> {
        let send = |password: Option<&str>| {
            let mut request = Request::builder().uri(format!("{}api/{route}", self.url));
            if let Some(password) = password {
                let login = BASE64_STANDARD.encode(format!("pulser:{password}"));
                request = request.header("Authorization", format!("Basic {login}"));
            }
            match body {
                Some(body) => self.agent.run(
                    request
                        .method("POST")
                        .header("Content-Type", "application/json")
                        .body(body.to_string())?,
                ),
                None => self.agent.run(request.body(())?),
            }
        };
        // The password goes only to a server that asks for it.
        let response = match send(None) {
            Ok(response)
                if response.status() == StatusCode::UNAUTHORIZED && !self.password.is_empty() =>
            {
                send(Some(&self.password))
            }
            response => response,
        };
        let response = response.map_err(|cause| self.unreachable(cause))?;
        let (status, reader) = (response.status(), response.into_body().into_reader());
        if status.is_success() {
            return Ok(reader);
        }
        let refusal = serde_json::from_reader::<_, Value>(reader.take(1 << 20)).ok();
        let error = refusal
            .and_then(|mut own| serde_json::from_value::<Diagnostic>(own["error"].take()).ok());
        match (error, status) {
            (None, _) => Err(self.unreachable(status)),
            (Some(error), StatusCode::UNAUTHORIZED) => {
                Err(error.help("give it with `--password-file FILE`").into())
            }
            (Some(error), StatusCode::CONFLICT | StatusCode::INTERNAL_SERVER_ERROR) => {
                Err(Failure::after(error, None))
            }
            (Some(error), _) => Err(error.into()),
        }
    }

    pub fn ask(&self, route: &str, body: Option<&Value>) -> Result<Value, Failure> {
        let reader = std::io::BufReader::new(self.open(route, body)?);
        serde_json::from_reader(reader).map_err(|cause| self.unreachable(cause))
    }
}
