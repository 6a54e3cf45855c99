//! What an artifact holds. The IdP is never asked, because that would spend it.

use super::describe::{Section, field};
use super::report::Report;
use crate::base::refusal::Refusal;
use crate::binding::{AcsBinding, Artifact};
use crate::crypto::hex;
use crate::protocol::provider::ServiceProvider;

pub(super) fn describe(artifact: Result<Artifact, Refusal>, sp: Option<&ServiceProvider>) -> Report {
    let mut report = Report { kind: Some("artifact".into()), has_settings: sp.is_some(), ..Report::default() };
    let artifact = match artifact {
        Ok(artifact) => artifact,
        Err(refusal) => {
            report.results.fail(refusal);
            return report;
        }
    };
    let mut fields = vec![
        field("from (SHA-1 of the entity ID)", [hex(&artifact.source_id)], false),
        field("index of the IdP's endpoint", [artifact.endpoint_index.to_string()], false),
        field("handle of the message", [hex(&artifact.handle)], true),
        field("RelayState", &artifact.relay_state, true),
    ];
    if let Some(sp) = sp {
        let resolved = sp.receiver().and_then(|parties| {
            let url = artifact.endpoint(&parties)?;
            fields.extend([field("that IdP", [parties.idp.entity_id()], false), field("resolved at", [url], false)]);
            Ok(())
        });
        let failures = [sp.settings().require_acs(AcsBinding::Artifact), resolved].into_iter().filter_map(Result::err);
        failures.for_each(|refusal| report.results.fail(refusal));
    }
    fields.retain(|field| !field.values.is_empty());
    report.sections.push(Section { title: "The artifact", verified: false, fields });
    report.notes.push(
        "An artifact only stands for a Response, which the IdP gives out once. To see that, explain the SOAP envelope \
         of the IdP's answer, from its log."
            .into(),
    );
    report
}
