//! `samlproof verify`: the library's whole path, on one message.

use std::path::PathBuf;

use serde_json::{Map, Value, json};

use super::capture::{Source, repair_note};
use super::output::rows;
use super::{Failure, files, output};
use crate::binding::Incoming;
use crate::protocol::sso::artifact;
use crate::schema::{Timestamp, samlp};
use crate::{
    Authenticated, Code, LogoutMessage, LogoutRequest, LogoutResponse, MemoryStore, NameId, PendingLogin,
    PendingLogout, Refusal, Response, ServiceProvider, Unvalidated,
};

/// Check a login response or a logout message as the library does
#[derive(clap::Args)]
#[command(after_help = "Examples:
  samlproof verify --settings settings.toml --request-id _4f1c9d0e response.xml
  samlproof verify --settings settings.toml --unsolicited --now 2030-01-31T12:00:00Z --json - <response.b64")]
pub(super) struct Arguments {
    /// The SP's settings, in JSON or TOML
    #[arg(long, value_name = "FILE")]
    settings: PathBuf,
    /// The ID of the request that the message must answer
    #[arg(long, value_name = "ID", allow_hyphen_values = true)]
    request_id: Option<String>,
    /// Accept a login that the IdP started, as idp.allowUnsolicited does
    #[arg(long, conflicts_with = "request_id")]
    unsolicited: bool,
    /// The time to check at, for a message of the past
    #[arg(long, value_name = "RFC3339", value_parser = files::instant)]
    now: Option<Timestamp>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    source: Source,
}

/// What an accepted message says, for scripts and for people.
struct Report {
    json: Value,
    rows: Vec<(String, String)>,
}

pub(super) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let sp = files::receiver(&arguments.settings, arguments.now, arguments.unsolicited)?;
    let capture = arguments.source.read(sp.settings().limits())?;
    let mut incoming = capture.decode(sp.settings().limits())?;
    if incoming.root().is(samlp::ARTIFACT_RESPONSE) {
        let parties = sp.receiver()?;
        artifact::check_response(incoming.root(), &parties, None)?;
        incoming = incoming.into_resolved(parties.idp.key());
    }
    capture.repairs.iter().for_each(|repair| output::note(&output::paragraph("note: ", &repair_note(repair))));
    drop(capture);
    let kind = incoming.root().name().local.to_owned();
    let names_request = incoming.root().attribute("InResponseTo").is_some();
    let report = check(incoming, &sp, arguments.request_id.as_deref()).map_err(|refusal| match refusal.code() {
        Code::UnsolicitedNotAllowed => refusal.with_hint(
            "The IdP started this login. Add --unsolicited to check it. The application needs idp.allowUnsolicited, which \
             gives up the protection against login CSRF.",
        ),
        Code::InResponseToUnexpected if !names_request && kind == samlp::LOGOUT_RESPONSE.name.local => {
            refusal.with_hint("A LogoutResponse must repeat the request's ID in InResponseTo. Have the IdP do so.")
        }
        Code::InResponseToUnexpected if !arguments.unsolicited => {
            refusal.with_hint("The message answers a request. Give that request's ID with --request-id.")
        }
        Code::InResponseToUnexpected => refusal.with_hint(
            "The message answers a request, so the IdP did not start it. Use --request-id in place of --unsolicited.",
        ),
        Code::InResponseToMismatch => refusal.with_hint("Give --request-id the ID of the request that this message answers."),
        Code::InResponseToMissing if kind == samlp::RESPONSE.name.local => refusal.with_hint(
            "If the IdP started this login, use --unsolicited in place of --request-id. Otherwise the IdP must repeat the \
             request's ID in a signed InResponseTo.",
        ),
        _ => refusal,
    })?;
    if arguments.json {
        output::json(&report.json)
    } else {
        output::text(&format!("accepted: {kind}{}", output::table(&report.rows)))
    }
}

fn check(incoming: Incoming, sp: &ServiceProvider, request_id: Option<&str>) -> Result<Report, Refusal> {
    let store = MemoryStore::new();
    let root = incoming.root();
    if !root.is(samlp::LOGOUT_REQUEST) && !root.is(samlp::LOGOUT_RESPONSE) {
        let response = Unvalidated::<Response>::of(incoming)?;
        let verified = match request_id {
            Some(id) => response.verify(sp, PendingLogin::from_request_id(sp, id)?)?,
            None => response.verify_unsolicited(sp)?,
        };
        return Ok(login(&verified.authenticate(&store)?));
    }
    match LogoutMessage::of(incoming)? {
        LogoutMessage::Request(request) => Ok(logout_request(&request.verify(sp)?.authenticate(&store)?)),
        LogoutMessage::Response(response) => {
            let pending = PendingLogout::from_request_id(sp, request_id.ok_or_else(|| response.unexpected())?)?;
            Ok(logout_response(&response.verify(sp, pending)?.authenticate(&store)?))
        }
    }
}

fn login(user: &Authenticated) -> Report {
    let name_id = user.name_id();
    let session_index = user.session_indexes().next();
    let value = name_id.map(NameId::value);
    let format = name_id.and_then(NameId::format);
    let session_expires = user.session_expires().map(|end| Timestamp::from(end).to_string());
    let mut rows = rows([
        ("issuer", Some(user.issuer())),
        ("NameID", value),
        ("format", format),
        ("session index", session_index),
        ("session expires", session_expires.as_deref()),
    ]);
    let mut attributes = Map::new();
    for attribute in user.attributes() {
        let texts: Vec<_> = attribute.texts().collect();
        rows.push((attribute.name().into(), texts.first().map_or("(no value)", |first| first).into()));
        rows.extend(texts.iter().skip(1).map(|text| (String::new(), (*text).into())));
        attributes.insert(attribute.name().into(), texts.into());
    }
    let json = json!({
        "type": "Response",
        "issuer": user.issuer(),
        "name_id": value,
        "name_id_format": format,
        "name_qualifier": name_id.and_then(NameId::name_qualifier),
        "sp_name_qualifier": name_id.and_then(NameId::sp_name_qualifier),
        "session_index": session_index,
        "session_expires": session_expires,
        "assertion_id": user.assertion_id(),
        "attributes": attributes,
    });
    Report { json, rows }
}

fn logout_request(request: &Authenticated<LogoutRequest>) -> Report {
    let name_id = request.name_id();
    let indexes = request.session_indexes();
    let sessions = if indexes.is_empty() { "all".into() } else { indexes.join(", ") };
    Report {
        json: json!({
            "type": "LogoutRequest",
            "issuer": request.issuer(),
            "name_id": name_id.value(),
            "name_id_format": name_id.format(),
            "session_indexes": indexes,
        }),
        rows: rows([
            ("issuer", Some(request.issuer())),
            ("NameID", Some(name_id.value())),
            ("sessions", Some(&sessions)),
        ]),
    }
}

fn logout_response(response: &Authenticated<LogoutResponse>) -> Report {
    let status = response.status();
    let message = status.message().map(|message| message.as_untrusted_str());
    Report {
        json: json!({ "type": "LogoutResponse", "status": status.code(), "sub_status": status.sub_code(), "status_message": message }),
        rows: rows([
            ("status", Some(status.code())),
            ("sub-status", status.sub_code()),
            ("message", message),
            ("meaning", status.meaning()),
        ]),
    }
}
