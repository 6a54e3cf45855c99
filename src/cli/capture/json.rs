//! Messages in JSON: a browser's HTTP Archive (HAR 1.2), or a form's fields as one object.

use serde::Deserialize;

use super::{Carrier, Parameters, html, missing};
use crate::base::refusal::Refusal;
use crate::schema::Timestamp;

#[derive(Deserialize)]
struct File {
    log: Option<Log>,
    #[serde(rename = "SAMLResponse")]
    response: Option<String>,
    #[serde(rename = "SAMLRequest")]
    request: Option<String>,
    #[serde(rename = "RelayState")]
    relay_state: Option<String>,
}

#[derive(Deserialize)]
struct Log {
    entries: Vec<Entry>,
}

/// It must have a URL. A list of empty entries would take fifty times its size in memory.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Entry {
    started_date_time: Option<String>,
    request: Request,
    response: Option<Response>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Request {
    url: String,
    post_data: Option<Body>,
}

#[derive(Deserialize)]
struct Response {
    content: Option<Body>,
}

#[derive(Deserialize)]
struct Body {
    text: Option<String>,
    params: Option<Vec<Param>>,
}

#[derive(Deserialize)]
struct Param {
    name: String,
    value: Option<String>,
}

/// How the messages were captured, and their parameters.
pub(super) fn find(text: &str) -> Result<(&'static str, Vec<Parameters>), Refusal> {
    // The parser's own words could repeat a password of the visit.
    let file: File = serde_json::from_str(text).map_err(|error| {
        let fault = if error.is_eof() { "is cut off" } else { "is no valid HAR" };
        missing(&format!("JSON that {fault} at line {}, column {}", error.line(), error.column()))
    })?;
    let Some(Log { entries }) = &file.log else {
        let fields =
            [("SAMLResponse", &file.response), ("SAMLRequest", &file.request), ("RelayState", &file.relay_state)];
        let fields = fields.into_iter().filter_map(|(name, value)| Some((name, value.as_deref()?)));
        let found = Parameters::of_fields(fields, Carrier::Either).ok_or_else(|| missing("JSON that is no HAR"))?;
        return Ok(("form fields in JSON", vec![found]));
    };
    let mut found: Vec<_> = entries.iter().filter_map(sent).collect();
    // A capture may end on the IdP's page, or have had its request bodies removed.
    if found.iter().all(|sent| sent.carrier == Carrier::Url) {
        let pages = entries.iter().filter_map(|entry| entry.response.as_ref()?.content.as_ref()?.text.as_deref());
        found.extend(pages.filter(|page| html::is_page(page)).filter_map(|page| html::find(page).ok()).flatten());
    }
    if found.is_empty() {
        return Err(missing("a HAR in which no request has SAMLResponse or SAMLRequest"));
    }
    Ok(("a HAR", found))
}

fn sent(entry: &Entry) -> Option<Parameters> {
    let posted = entry.request.post_data.as_ref().and_then(|body| {
        let fields = body.params.iter().flatten().filter_map(|param| Some((&*param.name, param.value.as_deref()?)));
        let untouched = body.text.as_deref().and_then(|text| Parameters::of(text.trim(), Carrier::Form));
        untouched.or_else(|| Parameters::of_fields(fields, Carrier::Form))
    });
    let sent_at = entry.started_date_time.as_deref().and_then(Timestamp::parse).map(Timestamp::whole_seconds);
    Some(Parameters { sent_at, ..posted.or_else(|| Parameters::of_url(&entry.request.url))? })
}
