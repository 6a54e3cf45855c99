//! `idp.metadataUrl`, and the keys that say how it is fetched.

use serde_json::Value;

use super::folder::Folder;
use super::idp::URL;
use super::idp::{certificates, describe};
use super::section::Section;

use crate::crypto::Certificate;
use crate::fetch::{Proxy, Size, Source};
use crate::metadata::{IdpMetadata, MetadataReader};
use crate::settings::idp::explained;
use crate::settings::problem::{Findings, Topic};
use crate::settings::{Idp, IdpBuilder, fetched};

/// The IdP at the URL, with the section's other keys laid over each copy, and the first copy.
pub(super) fn read(
    section: &mut Section<'_>,
    folder: &Folder,
    reader: MetadataReader,
    adjust: impl Fn(IdpBuilder) -> IdpBuilder + Send + Sync + 'static,
) -> Option<(Idp, IdpMetadata)> {
    let source = source(section, folder, reader)?;
    // A pin or a policy that could not be read must not be done without.
    if section.findings.has_errors_under("idp.") {
        return None;
    }
    for name in ["x509cert", "x509certMulti", "certFingerprint"] {
        if section.peek(name).is_some() {
            section.warn(name, "replaces keys of idp.metadataUrl, so their rotation is not followed; remove it");
        }
    }
    let whole = section.rest();
    // The faults of those keys are reported once, when the file is read.
    let laid_over = move |metadata: &IdpMetadata| {
        adjust(describe(&mut Section::root(whole.clone(), &mut Findings::default()), &Folder::none(), Some(metadata)))
    };
    let (idp, metadata) =
        section.report(URL, fetched::follow(source, laid_over).map_err(|refusal| explained(&refusal)))?;
    if let Some(refusal) = idp.refresher().and_then(|refresher| refresher.last_error()) {
        let message = format!("failed, so idp.metadataCacheFile stands in: {}", explained(&refusal));
        section.findings.warn_of(Topic::LiveMetadata, &section.key(URL), message);
    }
    Some((idp, metadata))
}

pub(super) fn source(section: &mut Section<'_>, folder: &Folder, reader: MetadataReader) -> Option<Source> {
    let url = section.text(URL);
    let mut source = Source::new(url.clone().unwrap_or_default());
    source.reader = reader;
    source.cache_file = section.text("metadataCacheFile").map(|name| folder.resolve(&name));
    for text in section.texts("metadataAllowAddresses") {
        let network = section.report("metadataAllowAddresses", text.parse());
        source = network.into_iter().fold(source, Source::allow_addresses);
    }
    let roots = certificates(section, "metadataTlsRoots", |bytes| Certificate::parse_all(bytes));
    source = roots.into_iter().fold(source, Source::tls_root);
    source = proxy(section, url.as_deref().unwrap_or_default()).into_iter().fold(source, Source::proxy);
    source = span(section, "metadataTimeout").into_iter().fold(source, Source::timeout);
    let usual = source.intervals(Size::of_one_idp(&source));
    let (shortest, longest) = section.section("metadataRefresh", |refresh| {
        let (shortest, longest) = (span(refresh, "shortest"), span(refresh, "longest"));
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
    let proxy = match section.take(NAME) {
        Some(Value::Bool(false)) => Ok(None),
        Some(Value::String(text)) if text.eq_ignore_ascii_case("false") => Ok(None),
        Some(Value::String(text)) if !text.eq_ignore_ascii_case("true") => Proxy::new(&text).map(Some),
        None | Some(Value::Bool(true) | Value::String(_)) => Proxy::from_env_for(url),
        Some(_) => Proxy::new("").map(Some),
    };
    section.report(NAME, proxy)?
}

fn span(section: &mut Section<'_>, name: &'static str) -> Option<std::time::Duration> {
    let span = section.duration(name)?;
    section.report(name, if span.is_zero() { Err("must be longer than zero") } else { Ok(span) })
}
