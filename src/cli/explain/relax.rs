//! Takes a refusal's own advice, to find what would be refused next.

use std::sync::Arc;

use crate::base::legacy::Legacy;
use crate::base::refusal::{Code, Refusal};
use crate::protocol::provider::Parties;
use crate::settings::Idp;

/// `parties` without the demand that `refusal` comes from. `None` if no setting gives it up.
pub(super) fn past(refusal: &Refusal, parties: &Parties) -> Option<Parties> {
    let (refusal, mut security, mut idp) = (refusal.cause(), parties.security().clone(), (*parties.idp.fields).clone());
    let advises = |setting: &str| refusal.hint().contains(setting);
    let switch_off = |demand: &mut bool| std::mem::replace(demand, false);
    let changed = match refusal.code() {
        Code::ResponseNotSigned => switch_off(&mut security.want_messages_signed),
        Code::AssertionNotSigned => switch_off(&mut security.want_assertions_signed),
        Code::AssertionNotEncrypted => switch_off(&mut security.want_assertions_encrypted),
        Code::NameIdNotEncrypted => switch_off(&mut security.want_name_id_encrypted),
        Code::SchemaInvalid if advises("wantXMLValidation") => switch_off(&mut security.want_xml_validation),
        Code::AlgorithmUnsupported if advises("rejectCbc") => switch_off(&mut security.reject_cbc),
        Code::LegacyNotAllowed | Code::LogoutNotSigned => {
            let is_needed =
                |entry: &&Legacy| advises(&format!("\"{entry}\"")) && !parties.idp.fields.legacy.contains(entry);
            idp.legacy.extend(Legacy::ALL.iter().filter(is_needed));
            idp.legacy.len() > parties.idp.fields.legacy.len()
        }
        _ => false,
    };
    idp.security = Some(security);
    changed.then(|| Parties { idp: Idp { fields: Arc::new(idp), feed: None }, sp: parties.sp.clone() })
}
