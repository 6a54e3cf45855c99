//! The checks of a logout message (Profiles §4.4.4).

use super::login::{Login, names_user};
use super::time::format_duration;
use super::{Claims, Context, Finding, Header, Outcome, require};
use crate::base::legacy::Legacy;
use crate::identity::NameId;
use crate::schema::Timestamp;
use crate::store::ReplayEntry;

/// What a logout message says, decrypted. Only a request has more than a header.
pub(crate) struct Logout {
    pub(crate) header: Header,
    pub(crate) name_id: Option<NameId>,
    pub(crate) not_on_or_after: Option<Timestamp>,
    pub(crate) names_session: bool,
}

/// `Rest` is what no rule looks at.
impl<Rest> Claims for (Logout, Rest) {
    fn parts(&self) -> (&Header, Option<&Login>, Option<&Logout>) {
        (&self.0.header, None, Some(&self.0))
    }

    /// Anyone can give an unsigned message a new ID. Recording it would only let them fill the store.
    fn replay_entry(&self, cx: &Context<'_>) -> Option<ReplayEntry> {
        let header = &self.0.header;
        let issuer = cx.parties.idp.entity_id();
        header.signed.then(|| ReplayEntry::of("logout", issuer, &header.id, cx.now, too_old_at(cx, header)))
    }
}

/// A logout message need have no expiry, and the replay store cannot keep it for ever.
fn too_old_at(cx: &Context<'_>, header: &Header) -> Timestamp {
    header.issue_instant + cx.security.logout_max_age + cx.skew()
}

pub(super) fn age(cx: &Context<'_>, header: &Header) -> Outcome {
    if cx.now < too_old_at(cx, header) {
        return Ok(());
    }
    let most = format_duration(cx.security.logout_max_age);
    let issued = header.issue_instant;
    Err(Finding::new(
        format!("a message of the last {most}"),
        format!("one of {issued}, {} ago", format_duration(cx.now.since(issued))),
    ))
}

pub(super) fn tied_to_request(_: &Context<'_>, logout: &Logout) -> Outcome {
    let hint = "The IdP must repeat the ID of our LogoutRequest in InResponseTo. No setting makes up for that.";
    require(logout.header.in_response_to.is_some(), "InResponseTo", "none").map_err(|found| found.hint(hint.to_owned()))
}

pub(super) fn name_id(_: &Context<'_>, logout: &Logout) -> Outcome {
    let hint = "The IdP must name the user in a LogoutRequest, with the NameID that it sent at login.";
    names_user(logout.name_id.as_ref()).map_err(|found| found.hint(hint.to_owned()))
}

/// A request over SOAP may lack a Destination (Core §3.2.1). Unless something else ties it to this SP or to one session,
/// another SP could pass its own requests on, and end every session of a user here.
pub(super) fn is_addressed(cx: &Context<'_>, logout: &Logout) -> Outcome {
    let Some(name_id) = logout.name_id.as_ref().filter(|_| logout.header.over_soap) else { return Ok(()) };
    let is_addressed = logout.header.destination.as_ref().is_some_and(|url| !url.is_empty())
        || logout.names_session
        || cx.parties.idp.fields.legacy.contains(&Legacy::UnaddressedLogout)
        || name_id.sp_name_qualifier() == Some(cx.parties.settings().entity_id());
    let hint =
        "Have the IdP set Destination. If it cannot, as DigiD cannot, add \"unaddressed-logout\" to idp.allowLegacy.";
    require(is_addressed, "a Destination, a SessionIndex, or this SP as the SPNameQualifier", "none of these")
        .map_err(|found| found.hint(hint.to_owned()))
}
