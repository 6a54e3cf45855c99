//! From an artifact to the Response that it stands for (Core §3.5, Profiles §5).

use std::time::Duration;

use super::{PendingLogin, Response};
use crate::base::debug::debug_only;
use crate::base::refusal::{Code, Refusal};
use crate::base::text::{quoted, quoted_list};
use crate::binding::{AcsBinding, Artifact, Encoded, Incoming, artifact, soap};
use crate::crypto::hex;
use crate::error::BuildError;
use crate::protocol::provider::{Parties, ServiceProvider};
use crate::protocol::rules::require_version;
use crate::protocol::soap_request::SoapRequest;
use crate::protocol::state::Unvalidated;
use crate::schema::{ds, samlp, uri};
use crate::store::{AsyncReplayStore, Insertion, ReplayEntry, ReplayStore, StoreError};
use crate::xml::{self, Element, Reader};

/// How long an artifact stays spent. An IdP should keep one for far less (Bindings §3.6.5.2).
const SPENT_FOR: Duration = Duration::from_secs(300);

impl Artifact {
    /// Makes the request for the Response, and spends the artifact in `store`, whatever the IdP will answer.
    ///
    /// `pending` must come from this very browser, and names the IdP that is asked. Without one, only an IdP with
    /// `idp.allowUnsolicited` is.
    pub fn resolve(
        self,
        sp: &ServiceProvider,
        pending: Option<&PendingLogin>,
        store: &(impl ReplayStore + ?Sized),
    ) -> Result<Resolution, Refusal> {
        let (resolution, entry) = self.prepare(sp, pending)?;
        first_use(store.insert(&entry)).map(|()| resolution)
    }

    /// [`resolve`](Self::resolve), with a store that waits without blocking.
    pub async fn resolve_async(
        self,
        sp: &ServiceProvider,
        pending: Option<&PendingLogin>,
        store: &(impl AsyncReplayStore + ?Sized),
    ) -> Result<Resolution, Refusal> {
        let (resolution, entry) = self.prepare(sp, pending)?;
        first_use(store.insert_async(&entry).await).map(|()| resolution)
    }

    fn prepare(
        self,
        sp: &ServiceProvider,
        pending: Option<&PendingLogin>,
    ) -> Result<(Resolution, ReplayEntry), Refusal> {
        sp.settings().require_acs(AcsBinding::Artifact)?;
        let parties = pending.map_or_else(|| sp.receiver(), |pending| pending.sent.resume(sp))?;
        if pending.is_none() && !parties.idp.fields.allow_unsolicited {
            return Err(unasked());
        }
        let url = self.endpoint(&parties)?;
        let (id, request) = self.request(&parties, url).map_err(|error| {
            Refusal::new(Code::BackChannelFailed, "a signed ArtifactResolve", error.to_string())
                .with_hint("The SP could not sign its request. Check sp.privateKey, or the service that holds the key.")
        })?;
        // The index is left out: another one must not make the artifact new.
        let entry = ReplayEntry::of("artifact", parties.idp.key(), &hex(&self.handle), sp.now(), sp.now() + SPENT_FOR);
        // A stranger can cause these records, so they must not use up the quota of the IdP's logins.
        let entry = entry.with_idp(&format!("{} (artifacts)", parties.idp.key()));
        Ok((Resolution { id, request, parties, relay_state: self.relay_state }, entry))
    }

    /// The URL at which this IdP resolves it. The artifact picks only among that IdP's own.
    pub(crate) fn endpoint<'p>(&self, parties: &'p Parties) -> Result<&'p str, Refusal> {
        let entity_id = parties.idp.entity_id();
        let services = &parties.idp.fields.artifact_resolution;
        if !self.claims_issuer(entity_id) {
            let expected = format!("{}, the SHA-1 of {}", hex(&artifact::source_id(entity_id)), quoted(entity_id));
            return Err(Refusal::new(Code::ArtifactSourceMismatch, expected, hex(&self.source_id)));
        }
        self.indexes().find_map(|index| services.get(&index)).map(String::as_str).ok_or_else(|| {
            parties.idp.refresh_keys_soon();
            let known = quoted_list(services.keys().map(u16::to_string));
            let expected = format!("an index in idp.artifactResolutionService, which has {known}");
            Refusal::new(Code::ArtifactEndpointUnknown, expected, self.endpoint_index.to_string())
        })
    }

    fn request(&self, parties: &Parties, url: &str) -> Result<(String, SoapRequest), BuildError> {
        let signing = parties.settings().signing(parties.security());
        let signing = signing.ok_or_else(|| BuildError::NotConfigured("sp.privateKey".into()))?;
        let id = parties.sp.new_id()?;
        let message = samlp::ArtifactResolve {
            id: id.clone(),
            version: uri::VERSION.into(),
            issue_instant: parties.sp.now().whole_seconds(),
            destination: Some(url.into()),
            issuer: parties.issuer(),
            artifact: self.encoded(),
            ..Default::default()
        };
        Ok((id, SoapRequest::new(parties, url, Some(signing), message)?))
    }
}

/// The refusal for an artifact that no pending login accounts for.
pub(crate) fn unasked() -> Refusal {
    Refusal::new(Code::UnsolicitedNotAllowed, "a pending login for the artifact", "none").with_hint(
        "If the login started at the SP, it has expired or its cookie was lost: check the cookie's SameSite, HTTPS and \
         host name. A login that starts at the IdP needs idp.allowUnsolicited.",
    )
}

fn first_use(outcome: Result<Insertion, StoreError>) -> Result<(), Refusal> {
    match outcome? {
        Insertion::First => Ok(()),
        Insertion::Seen => Err(Refusal::new(Code::Replayed, "a new artifact", "one that has been resolved")),
    }
}

/// An artifact that is spent, and the request that asks the IdP for its Response.
#[must_use = "send its request, and decode the answer"]
pub struct Resolution {
    id: String,
    request: SoapRequest,
    parties: Parties,
    relay_state: Option<String>,
}

impl Resolution {
    /// The signed ArtifactResolve.
    pub fn request(&self) -> &SoapRequest {
        &self.request
    }

    /// Takes the Response out of the body of the IdP's answer.
    ///
    /// The way that it came vouches for nothing: it is as unvalidated as one that a browser posts.
    pub fn decode(self, answer: impl AsRef<[u8]>) -> Result<Unvalidated<Response>, Refusal> {
        let mut incoming = Incoming::decode(Encoded::Soap(answer.as_ref()), self.parties.settings().limits())?;
        incoming.relay_state = self.relay_state;
        check_response(incoming.root(), &self.parties, Some(&self.id))?;
        Unvalidated::of(incoming.into_resolved(self.parties.idp.key()))
    }
}

/// Checks what an ArtifactResponse says of itself. That may be unsigned, and can only cause a refusal.
pub(crate) fn check_response(root: Element<'_>, parties: &Parties, request_id: Option<&str>) -> Result<(), Refusal> {
    if !root.is(samlp::ARTIFACT_RESPONSE) {
        return Err(Refusal::new(Code::WrongMessageType, "an ArtifactResponse", quoted(root.name().local))
            .with_hint("The URL in idp.artifactResolutionService must be the IdP's artifact resolution service."));
    }
    let message = soap::resolved_message(root);
    let aside = |child: Element<'_>| child.is(ds::SIGNATURE) || Some(child) == message;
    let read = Reader::without(parties.security().strictness(), &aside).read(samlp::ARTIFACT_RESPONSE, root)?;
    require_version(&read.version)?;
    let own = parties.idp.entity_id();
    let issuer = read.issuer.as_ref().map(|issuer| xml::trim(&issuer.value));
    if issuer != Some(own) {
        let expected = format!("the Issuer {} in the ArtifactResponse", quoted(own));
        return Err(Refusal::new(Code::IssuerMismatch, expected, quoted_list(issuer)));
    }
    let status = read.status.into_public(false);
    if !status.is_success() || message.is_none() {
        let codes = quoted_list([status.code()].into_iter().chain(status.sub_code()).chain(status.message.as_deref()));
        let received = format!("{}the status {codes}", if message.is_none() { "no message, and " } else { "" });
        return Err(Refusal::new(Code::ArtifactNotResolved, "a Response in the ArtifactResponse", received));
    }
    if let Some(id) = request_id.filter(|id| read.in_response_to.as_deref() != Some(id)) {
        let expected = format!("an ArtifactResponse with InResponseTo {}", quoted(id));
        return Err(Refusal::new(Code::InResponseToMismatch, expected, quoted_list(&read.in_response_to)).with_hint(
            "The IdP must repeat the ID of the ArtifactResolve. A cache on the way may hold an old answer.",
        ));
    }
    Ok(())
}

debug_only!(Resolution, |it| id: it.id, idp: it.parties.idp.key());
