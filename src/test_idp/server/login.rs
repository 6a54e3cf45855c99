//! Login: from the SP's request, or from none, through the form to the response.

use super::fault::Fault;
use super::received::{self, Received};
use super::routes::{Visit, set_browser};
use super::sp::{Acs, Sp};
use super::users::User;
use super::{Choices, Encrypt, Response, Server, Session};
use crate::base::refusal::Status;
use crate::base::text::{quoted, quoted_list};
use crate::binding::AcsBinding;
use crate::crypto;
use crate::identity::NameId;
use crate::schema::{samlp, uri};
use crate::test_idp::{Sign, TestResponse};
use crate::web::http::reply;
use crate::web::http::request::Fields;

const AUTHN_FAILED: &str = "urn:oasis:names:tc:SAML:2.0:status:AuthnFailed";

/// A login that is yet to be answered.
#[derive(Clone)]
pub(super) struct Request {
    pub(super) sp: Sp,
    pub(super) acs: Acs,
    pub(super) relay_state: Option<String>,
    /// `None` for a login that starts here.
    pub(super) message: Option<samlp::AuthnRequest>,
    pub(super) signed: bool,
}

impl Server {
    /// Takes an AuthnRequest. The redirect brings the cookie along, which a POST from another site lacks.
    pub(super) fn take_request(&self, visit: &Visit<'_>) -> Result<Response, Fault> {
        let received = self.receive(samlp::AUTHN_REQUEST, received::decode(visit.message)?, &self.setup.idp.sso_url)?;
        let promised = received.sp.signs_requests.then_some("its metadata says AuthnRequestsSigned=\"true\"");
        received.require_signature(promised.or(self.insistence()))?;
        let Received { message, sp, signed, incoming } = received;
        let acs = acs(&message, &sp)?;
        let request = Request { sp, acs, relay_state: incoming.relay_state, message: Some(message), signed };
        let handle = crypto::unique_id()?;
        self.memory().requests.insert(handle.clone(), request);
        Ok(reply::redirect(&self.url(&format!("login?request={handle}"))))
    }

    /// Why every message must be signed, if it must.
    pub(super) fn insistence(&self) -> Option<&'static str> {
        self.setup.require_signed.then_some("this server runs with --require-signed")
    }

    /// Shows the form, unless the request forbids that or the browser's session answers it.
    pub(super) fn ask(&self, visit: &Visit<'_>) -> Result<Response, Fault> {
        let request = self.request(visit.fields)?;
        let users = &self.setup.users;
        let is_own = |session: &&Session| Some(session.browser.as_str()) == visit.browser;
        let session = self.memory().sessions.iter().map(|entry| &entry.1).find(is_own).cloned();
        let known = session.as_ref().and_then(|session| users.find(&session.user));
        let choices = self.setup.choices.changed_by(visit.fields)?;

        let message = request.message.as_ref();
        if let Some(passive) = message.filter(|message| message.is_passive == Some(true)) {
            return match known.filter(|_| passive.force_authn != Some(true)) {
                Some(user) => self.log_in(&request, user, choices, visit),
                None => self.deny(&request, choices, Status::NO_PASSIVE),
            };
        }
        let may_skip_form =
            self.setup.keeps_session && message.is_some_and(|message| message.force_authn != Some(true));
        if let Some(user) = known.filter(|_| may_skip_form) {
            return self.log_in(&request, user, choices, visit);
        }
        let subject = message.and_then(|message| message.subject.as_ref()?.name_id.as_ref());
        let wanted = visit.fields.get("user").or(subject.map(|name_id| name_id.value.clone()));
        let user = wanted.and_then(|name| users.find(&name)).or(known);
        Ok(self.login_page(&request, visit.fields.get("request").as_deref(), user, choices))
    }

    /// Takes the form.
    pub(super) fn answer(&self, visit: &Visit<'_>) -> Result<Response, Fault> {
        let request = self.request(visit.fields)?;
        let choices = self.setup.choices.changed_by(visit.fields)?;
        let name = visit.fields.get("user");
        let users = &self.setup.users;
        let user = name.as_deref().map_or(users.all().first(), |name| users.find(name)).ok_or_else(|| {
            Fault::new("There is no such user", "Choose one of the users, or add this one to the users file.")
                .values(quoted_list(users.all().iter().map(|user| &user.id)), quoted_list(name))
        })?;
        self.log_in(&request, user, choices, visit)
    }

    /// Tells the SP that the user gave up.
    pub(super) fn cancel(&self, visit: &Visit<'_>) -> Result<Response, Fault> {
        self.deny(&self.request(visit.fields)?, self.setup.choices, AUTHN_FAILED)
    }

    fn request(&self, fields: Fields<'_>) -> Result<Request, Fault> {
        if let Some(handle) = fields.get("request") {
            return self.memory().requests.get(&handle).cloned().ok_or_else(|| {
                Fault::new("This login is not known", "The server was restarted since. Start again at the SP.")
            });
        }
        let sp = self.sp(fields.get("sp").as_deref())?;
        let acs = acs(&samlp::AuthnRequest::default(), &sp)?;
        Ok(Request { sp, acs, relay_state: fields.get("RelayState"), message: None, signed: false })
    }

    fn start(&self, request: &Request, choices: Choices) -> Result<TestResponse, Fault> {
        let idp = self.idp(choices.vendor);
        let Request { sp, acs, .. } = request;
        let response = match request.message.clone() {
            Some(message) => idp.answer(message, &sp.entity_id, &acs.url)?,
            None => idp.unsolicited(&sp.entity_id, &acs.url)?,
        };
        Ok(TestResponse { relay_state: request.relay_state.clone(), ..response })
    }

    fn deny(&self, request: &Request, choices: Choices, why: &str) -> Result<Response, Fault> {
        tracing::info!("no login at {}: {why}", quoted(&request.sp.entity_id));
        let response = self.start(request, choices)?.status(Status::RESPONDER, Some(why), None);
        self.deliver(response.sign(Sign::Response), request)
    }

    fn deliver(&self, response: TestResponse, request: &Request) -> Result<Response, Fault> {
        Ok(match request.acs.binding {
            AcsBinding::Post => response.finish()?.into_response(),
            AcsBinding::Artifact => self.issue(response.finish_artifact()?, &request.sp.entity_id),
        })
    }

    fn log_in(&self, request: &Request, user: &User, choices: Choices, visit: &Visit<'_>) -> Result<Response, Fault> {
        let mut response = self.start(request, choices)?;
        let published = request.sp.name_id_format.clone().filter(|format| format != NameId::UNSPECIFIED);
        response.asked_format = response.asked_format.or(published.filter(|format| format != uri::ENCRYPTED_FORMAT));
        let response = user.log_in(response);

        let browser = visit.browser.map_or_else(crypto::unique_id, |browser| Ok(browser.into()))?;
        let session = Session {
            browser: browser.clone(),
            user: user.id.clone(),
            sp: request.sp.entity_id.clone(),
            name_id: response.name_id.clone(),
            index: response.session(),
            choices,
        };
        let mut answer = self.deliver(protect(response, request, choices)?, request)?;
        let mistake = choices.mistake.map(|mistake| format!(", with the mistake {}", mistake.as_str()));
        tracing::info!("login of {} at {}{}", quoted(&user.id), quoted(&session.sp), mistake.unwrap_or_default());
        // The SP must refuse a mistake, so there is no session to log out of.
        if choices.mistake.is_none() {
            let mut memory = self.memory();
            memory.sessions.remove_where(|old| old.browser == session.browser && old.sp == session.sp);
            memory.sessions.insert(crypto::unique_id()?, session);
            set_browser(&mut answer, &browser);
        }
        Ok(answer)
    }
}

/// Signs and encrypts as chosen, and as the SP asks.
fn protect(mut response: TestResponse, request: &Request, choices: Choices) -> Result<TestResponse, Fault> {
    let lacks_wanted = request.sp.wants_signed_assertions && response.sign == Sign::Response;
    response.sign = choices.sign.unwrap_or(if lacks_wanted { Sign::Both } else { response.sign });
    response.mistake = choices.mistake;
    let format = request.message.as_ref().and_then(|message| message.name_id_policy.as_ref()?.format.as_deref());
    let asks_encrypted = format == Some(uri::ENCRYPTED_FORMAT);
    if choices.encrypt.is_some() || asks_encrypted {
        let (certificate, cipher) = request.sp.recipient(response.protection.cipher)?;
        let recipient = |wanted: bool| wanted.then(|| certificate.clone());
        response.protection.cipher = cipher;
        response.assertion_for = recipient(choices.encrypts(Encrypt::Assertion));
        response.name_id_for = recipient(choices.encrypts(Encrypt::NameId) || asks_encrypted);
        response.attributes_for = recipient(choices.encrypts(Encrypt::Attributes));
    }
    Ok(response)
}

/// Where the response goes. Only the metadata can vouch for that (Profiles §4.1.4.1).
fn acs(request: &samlp::AuthnRequest, sp: &Sp) -> Result<Acs, Fault> {
    let asked = request.protocol_binding.as_deref();
    let offered: Vec<_> = sp.acs.iter().filter(|acs| asked.is_none_or(|uri| uri == acs.binding.uri())).collect();
    if let Some(binding) = asked.filter(|_| offered.is_empty()) {
        let hint = "ProtocolBinding says how the response is to travel, not how the request did.";
        let fault = Fault::new("The request asks for a response by another binding than the SP's metadata lists", hint);
        return Err(fault.values(quoted_list(sp.acs.iter().map(|acs| acs.binding.uri())), quoted(binding)));
    }
    let url = request.assertion_consumer_service_url.as_ref();
    let index = request.assertion_consumer_service_index;
    if url.is_some() && index.is_some() {
        let what = "The request has both AssertionConsumerServiceURL and AssertionConsumerServiceIndex";
        return Err(Fault::new(what, "Send only one of them (Core §3.4.1)."));
    }
    let fits = |acs: &&Acs| url.is_none_or(|url| *url == acs.url) && (index.is_none() || index == acs.index);
    offered.iter().copied().find(fits).cloned().ok_or_else(|| {
        let hint = "It must equal an AssertionConsumerService with that binding there, character for character.";
        match index {
            Some(index) => Fault::new("The AssertionConsumerServiceIndex is not in the SP's metadata", hint)
                .values(quoted_list(offered.iter().filter_map(|acs| Some(acs.index?.to_string()))), index.to_string()),
            None => Fault::new("The AssertionConsumerServiceURL is not in the SP's metadata", hint)
                .values(quoted_list(offered.iter().map(|acs| &acs.url)), quoted_list(url)),
        }
    })
}
