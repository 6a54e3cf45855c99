//! `idp.metadataUrl`, and the keys that say how it is fetched.

use std::time::Duration;

use serde_json::Value;

use super::overrides::Overrides;
use super::{URL, certificates};
use crate::crypto::Certificate;
use crate::fetch::{Proxy, Size, Source};
use crate::metadata::{IdpMetadata, MetadataReader};
use crate::settings::file::key::Key;
use crate::settings::file::section::Section;
use crate::settings::idp::explained;
use crate::settings::problem::Topic;
use crate::settings::{Idp, fetched};

/// What an empty list of TLS authorities would mean.
pub(super) const ANY_AUTHORITY: &str = "every authority of the operating system would be trusted";

/// The IdP at the URL, with `overrides` laid over each copy of its metadata, and the first copy.
pub(super) fn follow(
    section: &mut Section<'_>,
    reader: MetadataReader,
    overrides: Overrides,
) -> Option<(Idp, IdpMetadata)> {
    let source = source(section, reader)?;
    // A pin or a policy that could not be read must not be done without.
    if section.findings.has_errors_under(&section.key("")) {
        return None;
    }
    let followed = fetched::follow(source, move |metadata| overrides.apply(Some(metadata)));
    section.report(URL, followed.map_err(|refusal| explained(&refusal)))
}

pub(super) fn warn_of_stand_in(section: &mut Section<'_>, idp: &Idp) {
    if let Some(refusal) = idp.refresher().and_then(|refresher| refresher.last_error()) {
        let message = format!("failed, so idp.metadataCacheFile stands in: {}", explained(&refusal));
        section.findings.warn_of(Topic::LiveMetadata, &section.key(URL), message);
    }
}

pub(crate) fn source(section: &mut Section<'_>, reader: MetadataReader) -> Option<Source> {
    let url = section.text(Key::new(URL).or_reference());
    let mut source = Source::new(url.clone().unwrap_or_default());
    source.reader = reader;
    source.cache_file = section.text("metadataCacheFile").map(|name| section.folder.resolve(&name));
    for text in section.texts("metadataAllowAddresses") {
        if let Some(network) = section.report("metadataAllowAddresses", text.parse()) {
            source = source.allow_addresses(network);
        }
    }
    let roots = Key::new("metadataTlsRoots").pin(ANY_AUTHORITY);
    let roots = certificates::entries(section, roots, |bytes| Certificate::parse_all(bytes));
    source = roots.into_iter().flatten().fold(source, Source::tls_root);
    if let Some(proxy) = proxy(section, url.as_deref().unwrap_or_default()) {
        source = source.proxy(proxy);
    }
    if let Some(timeout) = positive_duration(section, "metadataTimeout") {
        source = source.timeout(timeout);
    }
    let usual = source.intervals(Size::of_one_idp(&source));
    let (shortest, longest) = section.section("metadataRefresh", |refresh| {
        let shortest = positive_duration(refresh, "shortest");
        let longest = positive_duration(refresh, "longest");
        if shortest.zip(longest).is_some_and(|(shortest, longest)| shortest > longest) {
            refresh.error("shortest", "is longer than idp.metadataRefresh.longest");
        }
        let shortest = shortest.unwrap_or(usual.0);
        (shortest, longest.unwrap_or(usual.1.max(shortest)))
    });
    url.map(|_| source.refresh_between(shortest, longest))
}

/// The proxy that is named, or else that of the environment. The URL is the operator's own, so it may use one unasked.
fn proxy(section: &mut Section<'_>, url: &str) -> Option<Proxy> {
    const NAME: &str = "metadataProxy";
    let proxy = match section.take(Key::new(NAME).or_reference()) {
        Some(Value::Bool(false)) => Ok(None),
        Some(Value::String(text)) if text.eq_ignore_ascii_case("false") => Ok(None),
        Some(Value::String(text)) if !text.eq_ignore_ascii_case("true") => Proxy::new(&text).map(Some),
        None | Some(Value::Bool(true) | Value::String(_)) => Proxy::from_env_for(url),
        Some(_) => Proxy::new("").map(Some),
    };
    section.report(NAME, proxy)?
}

fn positive_duration(section: &mut Section<'_>, name: &'static str) -> Option<Duration> {
    let duration = section.duration(name)?;
    section.report(name, if duration.is_zero() { Err("must be longer than zero") } else { Ok(duration) })
}
