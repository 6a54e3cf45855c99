//! Single logout, started at an SP or here. The browser visits each SP of its session in turn (Profiles §4.4).

use std::sync::Arc;

use super::fault::Fault;
use super::received::{self, LEGACY, Received};
use super::routes::Visit;
use super::sp::Sp;
use super::{Encrypt, Response, Server, Session};
use crate::base::limits::Limits;
use crate::base::refusal::Status;
use crate::base::text::{quoted, quoted_list};
use crate::binding::{Binding, Encoded, Endpoint, Outgoing, soap};
use crate::crypto::Decryptor;
use crate::enc::{Budget, Decryption};
use crate::identity::NameId;
use crate::schema::{saml, samlp};
use crate::test_idp::{TestLogout, Vendor};
use crate::xml::Strictness;

/// One logout, on its way through the SPs.
#[derive(Default)]
pub(super) struct Round {
    /// The SP whose answer is due.
    asked: String,
    remaining: Vec<Session>,
    /// Each SP that is done, with what went wrong there.
    outcomes: Vec<(String, Option<String>)>,
    /// The SP that started it, which is answered last.
    starter: Option<Starter>,
}

struct Starter {
    endpoint: Endpoint,
    request_id: String,
    relay_state: Option<String>,
    vendor: Option<Vendor>,
}

impl Server {
    /// Ends a session and the others of its browser: the one named in the form, or else the visitor's own.
    pub(super) fn start_logout(&self, visit: &Visit<'_>) -> Result<Response, Fault> {
        let mut memory = self.memory();
        let browser = match visit.fields.get("session") {
            Some(handle) => memory.sessions.get(&handle).map(|session| session.browser.clone()),
            None => visit.browser.map(Into::into),
        };
        let remaining = memory.sessions.remove_where(|session| Some(&session.browser) == browser.as_ref());
        drop(memory);
        self.go_on(Round { remaining, ..Round::default() })
    }

    /// Takes an SP's LogoutRequest or LogoutResponse.
    pub(super) fn take_logout(&self, visit: &Visit<'_>) -> Result<Response, Fault> {
        let incoming = received::decode(visit.message)?;
        let url = &self.setup.idp.slo_url;
        if incoming.root().is(samlp::LOGOUT_RESPONSE) {
            self.take_answer(self.receive(samlp::LOGOUT_RESPONSE, incoming, url)?)
        } else {
            self.take_logout_request(self.receive(samlp::LOGOUT_REQUEST, incoming, url)?)
        }
    }

    fn take_logout_request(&self, received: Received<samlp::LogoutRequest>) -> Result<Response, Fault> {
        let name_id = self.name_id(&received)?;
        let sp = &received.sp;
        let is_named = |session: &Session| session.is_named(&received, &name_id);
        let named = self.memory().sessions.iter().map(|entry| &entry.1).find(|session| is_named(session)).cloned();
        // The metadata's offer of logout stands, even if the form has chosen a shape that has none.
        let chosen = named.map(|session| session.choices.vendor).filter(|shape| self.logout_bindings(*shape).is_ok());
        let vendor = chosen.unwrap_or(self.setup.choices.vendor);
        self.check_habits(&received, vendor)?;
        let endpoint = self.endpoint(sp, vendor, Some(received.binding()))?;
        let remaining = self.end_named(&received, &name_id);
        let request_id = received.message.id;
        let relay_state = received.incoming.relay_state;
        let starter = Some(Starter { endpoint, request_id, relay_state, vendor });
        self.go_on(Round { remaining, starter, ..Round::default() })
    }

    /// Takes an SP's LogoutRequest over SOAP. With no browser at hand, it reaches other SPs only the same way.
    pub(super) fn take_soap_logout(&self, body: &[u8]) -> Result<Response, Fault> {
        let incoming = received::decode(Encoded::Soap(body))?;
        let url = &self.setup.idp.soap_slo_url;
        let received = self.receive(samlp::LOGOUT_REQUEST, incoming, url)?;
        received.require_signature(self.insistence())?;
        let others = self.end_named(&received, &self.name_id(&received)?);
        let kept = others.iter().filter(|session| self.end_over_soap(session) != Some(None)).count();
        let answer = self.idp(None).answer_logout(url, received.message.id, None)?;
        Ok(soap::response(answer.status(Status::SUCCESS, (kept > 0).then_some(Status::PARTIAL_LOGOUT)).finish_soap()?))
    }

    /// Ends the sessions that a request names and the others of their browsers, and returns those others.
    fn end_named(&self, received: &Received<samlp::LogoutRequest>, name_id: &NameId) -> Vec<Session> {
        let indexes = &received.message.session_index;
        let sp = &received.sp;
        let mut memory = self.memory();
        let ended = memory.sessions.remove_where(|session| session.is_named(received, name_id));
        let remaining = memory.sessions.remove_where(|other| ended.iter().any(|one| one.browser == other.browser));
        drop(memory);
        // The answer is still a success: nobody by that name is logged in, perhaps because of a restart.
        if ended.is_empty() {
            let sp = quoted(&sp.entity_id);
            let name = quoted(name_id.value());
            let indexes = quoted_list(indexes);
            tracing::warn!(
                "no session at {sp} has the NameID {name}, its format and qualifiers, and the index {indexes}"
            );
        } else {
            tracing::info!("logout asked for by {}", quoted(&sp.entity_id));
        }
        remaining
    }

    fn take_answer(&self, received: Received<samlp::StatusResponse>) -> Result<Response, Fault> {
        received.require_signature(self.insistence())?;
        let id = received.message.in_response_to.as_deref();
        let mut memory = self.memory();
        let is_due = |id: &&str| memory.logouts.get(id).is_some_and(|round| round.asked == received.sp.entity_id);
        let mut round = id.filter(is_due).and_then(|id| memory.logouts.remove(id)).ok_or_else(|| {
            Fault::new("The LogoutResponse answers no open request", "Put the LogoutRequest's ID into InResponseTo.")
                .values("the ID of a request to this SP, once", quoted_list(id))
        })?;
        drop(memory);
        round.outcomes.push((received.sp.entity_id, trouble(&round.asked, received.message.status)));
        self.go_on(round)
    }

    /// Sends the browser to the next SP, or back to where the logout began.
    fn go_on(&self, mut round: Round) -> Result<Response, Fault> {
        while let Some(session) = round.remaining.pop() {
            if let Some(trouble) = self.end_over_soap(&session) {
                round.outcomes.push((session.sp, trouble));
                continue;
            }
            match self.request_to_end(&session) {
                Ok(request) => {
                    self.memory().logouts.insert(request.id().into(), Round { asked: session.sp, ..round });
                    return Ok(request.into_response());
                }
                Err(fault) => {
                    tracing::warn!("{}", fault.line());
                    round.outcomes.push((session.sp, Some(fault.what)));
                }
            }
        }
        let Some(Starter { endpoint, request_id, relay_state, vendor }) = round.starter else {
            return Ok(self.logged_out_page(&round.outcomes));
        };
        let url = endpoint.response_url.as_ref().unwrap_or(&endpoint.url);
        let partial = round.outcomes.iter().any(|(_, trouble)| trouble.is_some()).then_some(Status::PARTIAL_LOGOUT);
        let answer = self.idp(vendor).answer_logout(url, request_id, relay_state)?;
        Ok(answer.binding(endpoint.binding).status(Status::SUCCESS, partial).finish()?.into_response())
    }

    fn request_to_end(&self, session: &Session) -> Result<Outgoing, Fault> {
        let sp = self.sp(Some(&session.sp))?;
        let endpoint = self.endpoint(&sp, session.choices.vendor, None)?;
        Ok(self.logout_request(session, &sp, &endpoint.url)?.binding(endpoint.binding).finish()?)
    }

    /// What went wrong, if anything, in ending a session over SOAP. `None` if its SP or its shape has no SOAP.
    fn end_over_soap(&self, session: &Session) -> Option<Option<String>> {
        let sp = self.sp(Some(&session.sp)).ok().filter(|_| session.choices.vendor.is_none())?;
        let url = sp.soap_slo_url.as_ref()?;
        let request = self.logout_request(session, &sp, url);
        Some(match request.and_then(|request| self.send_logout(request, &sp.entity_id, url)) {
            Ok(status) => trouble(&sp.entity_id, status),
            Err(fault) => {
                tracing::warn!("{}", fault.line());
                Some(fault.what)
            }
        })
    }

    fn logout_request(&self, session: &Session, sp: &Sp, url: &str) -> Result<TestLogout, Fault> {
        let idp = self.idp(session.choices.vendor);
        let mut request = idp.logout_request(url, &session.name_id)?.session_index(&session.index);
        if session.choices.encrypts(Encrypt::NameId) {
            let (certificate, cipher) = sp.recipient(idp.shape().cipher)?;
            request = request.encrypt_name_id(certificate);
            request.protection.cipher = cipher;
        }
        Ok(request)
    }

    /// The SP's first logout endpoint that the vendor can use, on the `preferred` binding if there is one.
    fn endpoint(&self, sp: &Sp, vendor: Option<Vendor>, preferred: Option<Binding>) -> Result<Endpoint, Fault> {
        let bindings = self.logout_bindings(vendor)?;
        let usable = sp.slo.iter().filter(|endpoint| bindings.contains(&endpoint.binding));
        usable.min_by_key(|endpoint| Some(endpoint.binding) != preferred).cloned().ok_or_else(|| {
            Fault::new("The SP's metadata has no SingleLogoutService that this IdP can use", "Add one to it.")
                .values(uris(bindings.iter().copied()), uris(sp.slo.iter().map(|endpoint| endpoint.binding)))
        })
    }

    fn logout_bindings(&self, vendor: Option<Vendor>) -> Result<&'static [Binding], Fault> {
        match (vendor, self.idp(vendor).shape().logout) {
            (Some(vendor), []) => Err(Fault::new(
                format!("{vendor} has no single logout"),
                "End only the SP's own session, or choose another shape.",
            )),
            (_, bindings) => Ok(bindings),
        }
    }

    fn check_habits(&self, received: &Received<samlp::LogoutRequest>, vendor: Option<Vendor>) -> Result<(), Fault> {
        let bindings = self.logout_bindings(vendor)?;
        // An SP that follows the metadata is right, though the form may have chosen another shape since.
        if vendor == self.setup.choices.vendor && !bindings.contains(&received.binding()) {
            let fault = Fault::new("This IdP takes no logout by that binding", "Use the binding in its metadata.");
            return Err(fault.values(uris(bindings.iter().copied()), uris([received.binding()])));
        }
        let habit = vendor.filter(|vendor| vendor.shape().wants_signed_logout);
        let habit = habit.map(|vendor| format!("{vendor} takes only signed logout requests"));
        received.require_signature(habit.as_deref().or(self.insistence()))
    }

    fn name_id(&self, received: &Received<samlp::LogoutRequest>) -> Result<NameId, Fault> {
        let keys: [Arc<dyn Decryptor>; 1] = [Arc::new(self.setup.idp.key.clone())];
        let decryption = Decryption {
            decryptors: &keys,
            certificates: Vec::new(),
            legacy: LEGACY,
            reject_cbc: false,
            limits: &Limits::default(),
            budget: Budget::default(),
        };
        match (&received.message.name_id, &received.message.encrypted_id) {
            (Some(plain), _) => Ok(plain.clone().into_public()),
            (_, Some(encrypted)) => decryption
                .open(encrypted, received.incoming.root(), saml::NAME_ID.name)
                .and_then(|plaintext| crate::xml::Reader::new(Strictness::Strict).read(saml::NAME_ID, plaintext.root()))
                .map(saml::NameId::into_public)
                .map_err(|refusal| {
                    let hint =
                        "Encrypt for the certificate in this IdP's metadata. Without --key, each start has a new one.";
                    Fault::refused("The EncryptedID cannot be read", &refusal, hint)
                }),
            _ => Err(Fault::new("The LogoutRequest has no NameID", "Send the NameID that the login gave.")),
        }
    }
}

impl Session {
    fn is_named(&self, received: &Received<samlp::LogoutRequest>, name_id: &NameId) -> bool {
        let indexes = &received.message.session_index;
        let in_indexes = indexes.is_empty() || indexes.contains(&self.index);
        self.sp == received.sp.entity_id && self.name_id.is_same_user(name_id) && in_indexes
    }
}

/// Logs an SP's answer to a LogoutRequest, and tells what is wrong with it.
fn trouble(sp: &str, status: samlp::Status) -> Option<String> {
    let status = status.into_public(false);
    tracing::info!("logout at {}: {}", quoted(sp), quoted(status.code()));
    (!status.is_success()).then(|| format!("It answered {}", status.code()))
}

fn uris(bindings: impl IntoIterator<Item = Binding>) -> String {
    quoted_list(bindings.into_iter().map(Binding::uri))
}
