//! What a message says, read from the tree so that one which breaks the schema shows too.

use crate::base::refusal::Status;
use crate::base::text::shortened;
use crate::binding::Incoming;
use crate::crypto::{Certificate, DigestAlgorithm};
use crate::protocol::provider::Parties;
use crate::schema::{base64, ds, saml, samlp, xenc};
use crate::xml::{self, Content, Document, Element, Name, Node, Reader, Strictness};

/// The most assertions, and values of one field, that are shown.
const MAX_ASSERTIONS: usize = 4;
const MAX_VALUES: usize = 200;
const MAX_CHARACTERS: usize = 500;

/// What a signature of the IdP has been found to cover.
#[derive(Clone, Copy, Default)]
pub(super) struct Coverage {
    pub(super) message: bool,
    pub(super) assertion: bool,
}

pub(super) struct Section {
    pub(super) title: &'static str,
    pub(super) verified: bool,
    pub(super) fields: Vec<Field>,
}

pub(super) struct Field {
    pub(super) label: String,
    pub(super) values: Vec<String>,
    /// Whether it may tell who the user is, or let someone act as them.
    pub(super) personal: bool,
}

/// A label, the path of its value, and whether that is personal.
type Row = (&'static str, &'static str, bool);

const MESSAGE: &[Row] = &[
    ("from (Issuer)", "Issuer", false),
    ("to (Destination)", "@Destination", false),
    ("issued at", "@IssueInstant", false),
    ("valid until", "@NotOnOrAfter", false),
    ("ID", "@ID", false),
    ("answers (InResponseTo)", "@InResponseTo", false),
    ("status", "Status/StatusCode/@Value", false),
    ("sub-status", "Status/StatusCode/StatusCode/@Value", false),
    ("status message", "Status/StatusMessage", true),
    ("answer to (ACS URL)", "@AssertionConsumerServiceURL", false),
    ("forces a new login", "@ForceAuthn", false),
    ("passive", "@IsPassive", false),
    ("NameID format asked for", "NameIDPolicy/@Format", false),
    ("login method asked for", "RequestedAuthnContext/AuthnContextClassRef", false),
    ("session", "SessionIndex", true),
    ("artifact", "Artifact", true),
];

const NAME_ID: &[Row] = &[("user (NameID)", "", true), ("NameID format", "@Format", false)];

const ASSERTION: &[Row] = &[
    ("from (Issuer)", "Issuer", false),
    ("for (Audience)", "Conditions/AudienceRestriction/Audience", false),
    ("valid from", "Conditions/@NotBefore", false),
    ("valid until", "Conditions/@NotOnOrAfter", false),
    ("deliver to (Recipient)", "Subject/SubjectConfirmation/SubjectConfirmationData/@Recipient", false),
    ("deliver until", "Subject/SubjectConfirmation/SubjectConfirmationData/@NotOnOrAfter", false),
    ("answers (InResponseTo)", "Subject/SubjectConfirmation/SubjectConfirmationData/@InResponseTo", false),
    ("logged in at", "AuthnStatement/@AuthnInstant", false),
    ("login method", "AuthnStatement/AuthnContext/AuthnContextClassRef", false),
    ("session", "AuthnStatement/@SessionIndex", true),
    ("session ends", "AuthnStatement/@SessionNotOnOrAfter", false),
];

/// `parties` has the key for what is encrypted.
pub(super) fn describe(incoming: &Incoming, parties: Option<&Parties>, coverage: Coverage) -> Vec<Section> {
    let root = incoming.root();
    if root.name().namespace != samlp::NAMESPACE {
        return Vec::new();
    }
    let mut wrapping = vec![
        field("RelayState", incoming.relay_state.clone(), true),
        field(
            "signature of the URL",
            incoming.query_signature.as_ref().map(|query| algorithm(&query.algorithm)),
            false,
        ),
        signature("signature of the message", root),
    ];
    let mut message: Vec<_> = fields(root, MESSAGE).chain(user(root, parties)).collect();
    let [code, sub_code] =
        ["Status/StatusCode/@Value", "Status/StatusCode/StatusCode/@Value"].map(|at| values(root, at).pop());
    let meaning = code.and_then(|code| Status { code, sub_code, message: None, signed: false }.meaning());
    // With settings, a login's failure says it.
    message.push(field("meaning", meaning.filter(|_| parties.is_none() || !root.is(samlp::RESPONSE)), false));

    let mut sections = vec![Section { title: "The message", verified: coverage.message, fields: message }];
    let assertions = root.children().filter(|child| child.is(saml::ASSERTION) || child.is(saml::ENCRYPTED_ASSERTION));
    for element in assertions.take(MAX_ASSERTIONS) {
        let algorithms = values(element, "EncryptedData/EncryptionMethod/@Algorithm").into_iter().chain(
            ["EncryptedData/KeyInfo/EncryptedKey", "EncryptedKey"]
                .iter()
                .flat_map(|key| values(element, &format!("{key}/EncryptionMethod/@Algorithm"))),
        );
        wrapping.push(field("encryption of the assertion", algorithms.map(|uri| algorithm(&uri)), false));
        let section = |title, fields| Section { title, verified: coverage.assertion, fields };
        let plaintext = open(element, saml::ASSERTION.name, parties);
        match plaintext.as_ref().map_or(element, Document::root) {
            assertion if assertion.is(saml::ASSERTION) => {
                wrapping.push(signature("signature of the assertion", assertion));
                let statements = user(assertion, parties).into_iter().chain(fields(assertion, ASSERTION));
                sections.push(section("Its assertion", statements.collect()));
                sections.push(section("The user's attributes", attributes(assertion, parties)));
            }
            _ => sections.push(section("Its assertion", vec![sealed("content", parties)])),
        }
    }
    if let Some(around) = incoming.artifact_response() {
        wrapping.push(signature("signature of the ArtifactResponse", around));
        let fields = fields(around, MESSAGE).collect();
        sections.push(Section { title: "The ArtifactResponse around it", verified: false, fields });
    }
    sections.push(Section { title: "How it came", verified: false, fields: wrapping });
    sections.iter_mut().for_each(|section| section.fields.retain(|field| !field.values.is_empty()));
    sections.retain(|section| !section.fields.is_empty());
    sections
}

pub(super) fn field(label: &str, values: impl IntoIterator<Item = impl AsRef<str>>, personal: bool) -> Field {
    let mut values = values.into_iter();
    let shown = |value: &str| shortened(value, MAX_CHARACTERS).into_owned();
    let mut kept: Vec<_> = values.by_ref().take(MAX_VALUES).map(|value| shown(value.as_ref())).collect();
    kept.extend(Some(values.count()).filter(|more| *more > 0).map(|more| format!("(and {more} more)")));
    Field { label: shown(label), values: kept, personal }
}

fn fields<'a>(element: Element<'a>, rows: &'a [Row]) -> impl Iterator<Item = Field> + 'a {
    rows.iter().map(move |(label, path, personal)| field(label, values(element, path), *personal))
}

/// The elements at `path`. It follows no wildcard, so nothing in Extensions or Advice passes for the message's own.
fn elements<'d>(start: Element<'d>, path: &str) -> Vec<Element<'d>> {
    const NAMESPACES: [&str; 4] = [saml::NAMESPACE, samlp::NAMESPACE, ds::NAMESPACE, xenc::NAMESPACE];
    path.split_terminator('/').fold(vec![start], |found, local| {
        let is_next = |child: &Element<'_>| child.name().local == local && NAMESPACES.contains(&child.name().namespace);
        found.into_iter().flat_map(Element::children).filter(is_next).collect()
    })
}

/// The texts at `path`, or the attributes where it ends in `@Name`.
fn values(start: Element<'_>, path: &str) -> Vec<String> {
    match path.split_once('@') {
        Some((path, name)) => {
            elements(start, path).iter().filter_map(|each| each.attribute(name)).map(Into::into).collect()
        }
        None => elements(start, path).into_iter().map(text).collect(),
    }
}

fn text(element: Element<'_>) -> String {
    match element.children().next() {
        None => element.text().into(),
        Some(_) if element.is(xenc::ENCRYPTED_DATA) || element.is(xenc::ENCRYPTED_KEY) => "(encrypted)".into(),
        Some(_) => {
            let piece = |node| match node {
                Node::Text(text) => xml::trim(text).to_owned(),
                Node::Element(child) => format!("<{0}>{1}</{0}>", child.name().local, text(child)),
            };
            element.nodes().map(piece).collect()
        }
    }
}

fn user(parent: Element<'_>, parties: Option<&Parties>) -> Vec<Field> {
    let holders = [parent].into_iter().chain(elements(parent, "Subject"));
    let mut names =
        holders.flat_map(Element::children).filter(|child| child.is(saml::NAME_ID) || child.is(saml::ENCRYPTED_ID));
    let Some(name) = names.next() else { return Vec::new() };
    match open(name, saml::NAME_ID.name, parties).as_ref().map_or(name, Document::root) {
        name if name.is(saml::NAME_ID) => fields(name, NAME_ID).collect(),
        _ => vec![sealed("user (NameID)", parties)],
    }
}

fn attributes(assertion: Element<'_>, parties: Option<&Parties>) -> Vec<Field> {
    let most = parties.map_or(1, |parties| parties.settings().limits().to_owned().encrypted_attributes);
    let opened = std::cell::Cell::new(0);
    let of = |attribute: Element<'_>| {
        let value = |value: Element<'_>| {
            let only = value.children().next().filter(|_| value.children().nth(1).is_none());
            let name_id = only.filter(|only| only.is(saml::NAME_ID) || only.is(saml::ENCRYPTED_ID));
            let plain = name_id
                .filter(|_| opened.replace(opened.get() + 1) < most)
                .and_then(|name_id| open(name_id, saml::NAME_ID.name, parties));
            text(plain.as_ref().map(Document::root).or(name_id).unwrap_or(value))
        };
        let values: Vec<_> = elements(attribute, "AttributeValue").into_iter().map(value).collect();
        let name = attribute.attribute("Name").unwrap_or_default();
        let label = attribute.attribute("FriendlyName").map_or(name.into(), |friendly| format!("{name} ({friendly})"));
        if values.is_empty() { field(&label, ["(no value)"], false) } else { field(&label, values, true) }
    };
    let encrypted = elements(assertion, "AttributeStatement/EncryptedAttribute").into_iter().take(most).map(|each| {
        open(each, saml::ATTRIBUTE.name, parties).map_or_else(|| sealed("?", parties), |plain| of(plain.root()))
    });
    elements(assertion, "AttributeStatement/Attribute").into_iter().map(of).chain(encrypted).collect()
}

/// The plaintext of `element`, if it is an encrypted `name` for the SP's key.
fn open(element: Element<'_>, name: Name<'_>, parties: Option<&Parties>) -> Option<Document> {
    let parties = parties.filter(|_| element.name() != name)?;
    let encrypted = saml::EncryptedElement::read(element, &Reader::new(Strictness::Relaxed)).ok()?;
    Some(parties.decryption().open(&encrypted, element, name).ok()?.into_document())
}

fn sealed(label: &str, parties: Option<&Parties>) -> Field {
    let why = if parties.is_some() {
        "(encrypted, and not opened)"
    } else {
        "(encrypted: --settings with the SP's key opens it)"
    };
    field(label, [why], false)
}

fn signature(label: &str, parent: Element<'_>) -> Field {
    let algorithms = values(parent, "Signature/SignedInfo/SignatureMethod/@Algorithm");
    let certificate = |text: &String| {
        let certificate = Certificate::from_der(&base64::decode(text.as_bytes())?).ok()?;
        Some(format!("certificate {}", certificate.fingerprint(DigestAlgorithm::Sha256)))
    };
    let certificates = values(parent, "Signature/KeyInfo/X509Data/X509Certificate");
    field(label, algorithms.iter().map(|uri| algorithm(uri)).chain(certificates.first().and_then(certificate)), false)
}

fn algorithm(uri: &str) -> String {
    uri.rsplit('#').next().unwrap_or(uri).to_owned()
}
