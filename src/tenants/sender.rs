//! Which of many IdPs sent a message that no request of ours asked for.
//!
//! The claimed issuer only narrows the search. The sender is the one IdP whose keys verify the message.

use super::resolver::lookup_failed;
use super::{AsyncIdpResolver, IdpResolver};
use crate::base::refusal::{Code, Refusal};
use crate::base::text::quoted_list;
use crate::protocol::provider::ServiceProvider;
use crate::protocol::slo::LogoutRequest;
use crate::protocol::sso::Response;
use crate::protocol::state::{Exchange, Message, Unvalidated, Verified};
use crate::settings::Idp;

/// Each IdP that is tried costs a parse, a verification and perhaps a decryption.
const MAX_TRIED: usize = 16;

impl<M: Message> Unvalidated<M> {
    /// The IdPs that have the entity ID which this message claims. Nothing says yet that one of them sent it.
    ///
    /// # Errors
    ///
    /// If the resolver fails.
    pub fn claimed_idps(&self, resolver: &(impl IdpResolver + ?Sized)) -> Result<Vec<Idp>, Refusal> {
        let Some(issuer) = self.claimed_issuer() else { return Ok(Vec::new()) };
        resolver.by_entity_id(issuer.as_untrusted_str()).map_err(lookup_failed)
    }

    /// [`claimed_idps`](Self::claimed_idps), with a resolver that waits without blocking.
    pub async fn claimed_idps_async(&self, resolver: &(impl AsyncIdpResolver + ?Sized)) -> Result<Vec<Idp>, Refusal> {
        let Some(issuer) = self.claimed_issuer() else { return Ok(Vec::new()) };
        resolver.by_entity_id_async(issuer.as_untrusted_str()).await.map_err(lookup_failed)
    }

    /// Verifying consumes the tree, so each attempt needs one of its own.
    pub(crate) fn again(&self) -> Result<Self, Refusal> {
        Self::of(self.incoming.parse_again()?)
    }

    /// The one IdP of `idps` for which `verify` succeeds, and what that gave.
    fn verify_for_one(
        mut self,
        sp: &ServiceProvider,
        idps: &[Idp],
        verify: impl Fn(Self, &ServiceProvider) -> Result<Verified<M>, Refusal>,
    ) -> Result<(Idp, Verified<M>), Refusal> {
        let attempt = |message, idp: &Idp| Ok((idp.clone(), verify(message, &sp.with_idp(idp.clone()))?));
        let Some((last, others)) = idps.split_last() else {
            let issuer = quoted_list(self.claimed_issuer().map(|issuer| issuer.as_untrusted_str()));
            return Err(Refusal::new(Code::IdpUnknown, "the entity ID of a known IdP", issuer)
                .with_hint("No IdP has this entity ID, which is compared exactly."));
        };
        Refusal::unless_within(Code::IdpAmbiguous, idps.len(), MAX_TRIED, "IdPs with one entity ID")?;
        if others.is_empty() {
            return attempt(self, last);
        }
        // A hostile message's tree is large, so there is only one at a time.
        self.incoming.document.free_tree();
        let of_others = others.iter().map(|idp| attempt(self.again()?, idp));
        let mut outcomes: Vec<Result<_, Refusal>> = of_others.collect();
        let of_last = attempt(self.again()?, last);
        let senders = outcomes.iter().chain([&of_last]).flatten().map(|(idp, _)| idp.key()).collect::<Vec<_>>();
        if senders.len() > 1 {
            let found = format!("one that the keys of {} verify", quoted_list(senders));
            return Err(Refusal::new(Code::IdpAmbiguous, "a message that one IdP's keys verify", found));
        }
        // Failing that, the refusal for an IdP whose key fits says the most.
        outcomes.retain(|outcome| !outcome.as_ref().is_err_and(|refusal| refusal.code() == Code::SignerUnknown));
        outcomes.into_iter().fold(of_last, Result::or)
    }
}

impl Unvalidated<Response> {
    /// Verifies a login that one of `idps` started. That IdP needs `idp.allowUnsolicited`.
    ///
    /// ```no_run
    /// # use samlproof::{MemoryStore, Refusal, Response, ServiceProvider, Unvalidated, tenants::Registry};
    /// # fn acs(sp: ServiceProvider, tenants: Registry, replay: MemoryStore, body: &str) -> Result<(), Refusal> {
    /// let response = Unvalidated::<Response>::from_post(body)?;
    /// let idps = response.claimed_idps(&tenants)?;
    /// let user = response.verify_unsolicited_among(&sp, &idps)?.authenticate(&replay)?;
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// Unless the keys of exactly one verify it. Those that have not opted in count too, so that a tenant cannot
    /// take another's users by copying its metadata.
    pub fn verify_unsolicited_among(self, sp: &ServiceProvider, idps: &[Idp]) -> Result<Verified<Response>, Refusal> {
        let not_allowed = self.not_solicited();
        if !idps.is_empty() && !idps.iter().any(|idp| idp.fields.allow_unsolicited) {
            return Err(not_allowed);
        }
        let verify = |response: Self, sp: &ServiceProvider| {
            Verified::new(response, Exchange { parties: sp.receiver()?, request: None })
        };
        let (idp, verified) = self.verify_for_one(sp, idps, verify)?;
        if idp.fields.allow_unsolicited { Ok(verified) } else { Err(not_allowed) }
    }
}

impl Unvalidated<LogoutRequest> {
    /// Verifies a logout that one of `idps` started. They come from [`claimed_idps`](Self::claimed_idps).
    ///
    /// # Errors
    ///
    /// Unless the keys of exactly one verify it.
    pub fn verify_among(self, sp: &ServiceProvider, idps: &[Idp]) -> Result<Verified<LogoutRequest>, Refusal> {
        self.verify_for_one(sp, idps, Self::verify).map(|(_, verified)| verified)
    }
}
