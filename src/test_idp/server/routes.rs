//! The server's routes.

use std::sync::{Arc, Mutex};

use axum::Router;
use axum::extract::Request;
use http::request::Parts;
use http::{Method, StatusCode};

use super::fault::Fault;
use super::{Response, Server, Setup, back_channel};
use crate::base::limits::Limits;
use crate::base::text::quoted;
use crate::binding::Encoded;
use crate::page;
use crate::web::http::cookie::{self, Cookie};
use crate::web::http::reply;
use crate::web::http::request::Fields;

const COOKIE_NAME: &str = "samlproof-test-idp";

/// What a handler needs of an HTTP request.
pub(super) struct Visit<'a> {
    pub(super) fields: Fields<'a>,
    pub(super) message: Encoded<'a>,
    /// The value of the cookie.
    pub(super) browser: Option<&'a str>,
}

impl Setup {
    /// The server. It answers every path, and can be nested under the path of its URL.
    pub(crate) fn into_router(self) -> Router {
        let server = Arc::new(Server { setup: self, memory: Mutex::default() });
        Router::new().fallback(move |request: Request| serve(server.clone(), request))
    }
}

async fn serve(server: Arc<Server>, request: Request) -> Response {
    let (parts, body) = request.into_parts();
    let most = Limits::default().body_bytes();
    let Ok(body) = axum::body::to_bytes(body, most).await else {
        let fault =
            Fault::new("The request's body is too large, or was cut short", format!("The limit is {most} bytes."));
        return server.fault_page(&fault.status(StatusCode::PAYLOAD_TOO_LARGE));
    };
    // Metadata may have to be fetched, and keys made.
    let handle = move || server.route(&parts, &body).unwrap_or_else(|fault| server.fault_page(&fault));
    tokio::task::spawn_blocking(handle).await.unwrap_or_else(|error| {
        reply::document(StatusCode::INTERNAL_SERVER_ERROR, "text/plain; charset=utf-8", error.to_string())
    })
}

impl Server {
    fn route(&self, parts: &Parts, body: &[u8]) -> Result<Response, Fault> {
        require_loopback(parts)?;
        let posted = parts.method == Method::POST;
        let query = parts.uri.query().unwrap_or_default();
        let visit = Visit {
            fields: Fields(if posted { body } else { query.as_bytes() }),
            message: if posted { Encoded::Form(body) } else { Encoded::Query(query) },
            browser: browser(parts),
        };
        let idp = self.idp(self.setup.choices.vendor);
        match (parts.method.as_str(), parts.uri.path()) {
            ("GET" | "HEAD", "/") => Ok(self.home_page()),
            ("GET" | "HEAD", "/metadata") => {
                let xml = idp.metadata_wanting(self.setup.require_signed.then_some(true))?;
                Ok(reply::document(StatusCode::OK, "application/xml", xml))
            }
            ("GET" | "HEAD", "/certificate") => {
                Ok(reply::document(StatusCode::OK, "text/plain", idp.certificate.to_pem()))
            }
            ("GET" | "POST", "/sso") => self.take_request(&visit),
            ("GET", "/login") => self.ask(&visit),
            ("POST", "/login") => self.answer(&visit),
            ("GET", "/cancel") => self.cancel(&visit),
            ("GET" | "POST", "/slo") => self.take_logout(&visit),
            ("POST", "/artifact") => Ok(back_channel::answer(self.resolve(body))),
            ("POST", "/soap-slo") => Ok(back_channel::answer(self.take_soap_logout(body))),
            ("POST", "/logout") => self.start_logout(&visit),
            (method, path) => {
                let what = format!("Nothing answers {method} {}", quoted(path));
                Err(Fault::new(what, "The home page lists this IdP's URLs.").status(StatusCode::NOT_FOUND))
            }
        }
    }
}

fn require_loopback(parts: &Parts) -> Result<(), Fault> {
    if page::is_for_loopback(parts) {
        return Ok(());
    }
    let hint = "It logs in anyone, so keep it to this machine. Open it as localhost or 127.0.0.1.";
    Err(Fault::new("This IdP answers only under a loopback name", hint).status(StatusCode::FORBIDDEN))
}

fn browser(parts: &Parts) -> Option<&str> {
    cookie::values(&parts.headers, COOKIE_NAME).find(|value| (1..=64).contains(&value.len()))
}

pub(super) fn set_browser(response: &mut Response, browser: &str) {
    Cookie::lax(COOKIE_NAME, false).set(browser, response.headers_mut());
}
