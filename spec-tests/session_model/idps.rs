//! Three IdPs, one for each binding by which a user's logout can go to them. They share a clock.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, SystemTime};

use samlproof::test_idp::TestIdp;
use samlproof::{Encoded, NameId};

use super::model::Subject;
use crate::back_channel::service::{Service, reply};
use crate::gateway::support::gateway::{SP_KEY, idp};
use crate::support::now;

pub const KEYS: [&str; 3] = ["redirect", "post", "soap"];
/// The IdP that a node may lack.
pub const NEW_IDP: &str = "post";
pub const SLO: &str = "https://app.example.com/saml/slo";
pub const SOAP_SLO: &str = "https://app.example.com/saml/soap";

pub struct Idps {
    all: [TestIdp; 3],
    seconds: Arc<AtomicU64>,
    pub soap: Service,
}

pub fn time(seconds: u64) -> SystemTime {
    now() + Duration::from_secs(seconds)
}

/// In UTC, as `2030-01-01` and `00:00:00`.
pub fn date_and_time(time: SystemTime) -> [String; 2] {
    let time = time::OffsetDateTime::from(time);
    [time.date().to_string(), format!("{:02}:{:02}:{:02}", time.hour(), time.minute(), time.second())]
}

impl Idps {
    pub fn new() -> Self {
        let seconds = Arc::new(AtomicU64::new(0));
        let all = KEYS.map(|key| {
            let seconds = seconds.clone();
            idp(key).with_clock(move || time(seconds.load(Ordering::Relaxed)))
        });
        let answering = all[2].clone();
        let soap = Service::new(move |body, stream| {
            let answer = answering.logout_response(SOAP_SLO, Encoded::Soap(body.as_bytes())).unwrap();
            reply(stream, "200 OK", answer.finish_soap().unwrap())
        });
        Self { all, seconds, soap }
    }

    pub fn get(&self, key: &str) -> &TestIdp {
        &self.all[KEYS.iter().position(|each| *each == key).unwrap()]
    }

    pub fn set_clock(&self, seconds: u64) {
        self.seconds.store(seconds, Ordering::Relaxed);
    }

    /// The keys of `[idp]` for this IdP.
    pub fn settings(&self, key: &str) -> String {
        let (idp, base) = (self.get(key), format!("https://{key}.example.org"));
        let (binding, url) = match key {
            "redirect" => ("HTTP-Redirect", format!("{base}/slo")),
            "post" => ("HTTP-POST", format!("{base}/slo")),
            _ => ("SOAP", self.soap.url.clone()),
        };
        format!(
            "key = '{key}'\nentityId = '{}'\nx509cert = '''{}'''\nsingleSignOnService.url = '{base}/sso'\n\
             singleLogoutService = {{ url = '{url}', binding = 'urn:oasis:names:tc:SAML:2.0:bindings:{binding}' }}\n\
             backChannel = {{ allowAddresses = ['127.0.0.1'], timeout = 120 }}\n",
            idp.entity_id(),
            idp.certificate().to_pem(),
        )
    }

    /// The form that answers the AuthnRequest in `query`. `more` are attributes for its AuthnStatement.
    pub fn response(&self, query: &str, subject: Subject, more: String) -> String {
        let response = self.get(subject.idp).respond(Encoded::Query(query)).unwrap();
        let response = response.name_id(NameId::new(subject.user)).session_index(subject.index.unwrap_or("none"));
        let edit = move |xml: String| {
            xml.replace(" SessionIndex=", &format!("{more} SessionIndex=")).replace(" SessionIndex=\"none\"", "")
        };
        response.edit(edit).finish().unwrap().form_body()
    }
}

/// The section `[sp]`.
pub fn sp_settings(has_single_logout: bool) -> String {
    let slo = format!("singleLogoutService = {{ url = '{SLO}', soapUrl = '{SOAP_SLO}' }}");
    format!(
        "[sp]\nentityId = 'https://app.example.com/saml/metadata'\n\
         assertionConsumerService.url = 'https://app.example.com/saml/acs'\nprivateKey = '''{}'''\nx509cert = '''{}'''\n{}\n",
        SP_KEY.0.to_pem(),
        SP_KEY.1.to_pem(),
        if has_single_logout { &slo } else { "" }
    )
}
