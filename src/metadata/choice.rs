//! Chooses one IdP from the entities of a document, in memory that does not grow with their number.

use super::entity::Entity;
use super::stream::Collector;
use super::{IdpMetadata, MetadataReader};
use crate::base::refusal::{Code, Refusal};
use crate::base::text::{quoted, quoted_list};
use crate::xml::Element;

pub(super) struct Choice<'r> {
    reader: &'r MetadataReader,
    /// The first IdP that fits.
    read: Option<Result<IdpMetadata, Refusal>>,
    fitting: Names,
    /// The IdPs under other entity IDs.
    others: Names,
    /// The entities that would fit if they were SAML 2.0 IdPs.
    without_role: Names,
    has_sp: bool,
}

/// Entity IDs, of which a refusal shows the first few.
#[derive(Default)]
struct Names {
    first: Vec<String>,
    more: usize,
}

impl Names {
    const KEPT: usize = 8;

    fn add(&mut self, id: String) {
        if self.first.len() < Self::KEPT { self.first.push(id) } else { self.more += 1 }
    }

    fn shown(&self) -> String {
        quoted_list(self.first.iter().map(String::as_str).chain(std::iter::repeat_n("", self.more)))
    }
}

impl<'r> Choice<'r> {
    pub(super) fn new(reader: &'r MetadataReader) -> Self {
        let none = Names::default;
        Self { reader, read: None, fitting: none(), others: none(), without_role: none(), has_sp: false }
    }
}

impl Collector for Choice<'_> {
    type Output = IdpMetadata;

    fn add(&mut self, root: Element<'_>) {
        Entity::for_each(root, &mut |entity| {
            let id = entity.id();
            match (self.reader.entity_id.as_ref().is_none_or(|wanted| id == *wanted), entity.idp_role()) {
                (true, Some(role)) => {
                    self.read.get_or_insert_with(|| entity.read(role, self.reader));
                    self.fitting.add(id);
                }
                (true, None) => {
                    self.has_sp |= entity.is_sp();
                    self.without_role.add(id);
                }
                (false, Some(_)) => self.others.add(id),
                (false, None) => {}
            }
        });
    }

    fn finish(self) -> Result<IdpMetadata, Refusal> {
        let wanted = self.reader.entity_id.as_deref();
        let expected = wanted.map_or("one IdP".into(), |wanted| format!("the IdP {}", quoted(wanted)));
        if self.fitting.first.len() > 1 {
            let refusal = Refusal::new(Code::MetadataIdpAmbiguous, expected, self.fitting.shown());
            return Err(if self.fitting.first.iter().all(|id| Some(id) == self.fitting.first.first()) {
                refusal.with_hint("The entity is listed more than once. Have the publisher keep one.")
            } else {
                refusal
            });
        }
        self.read.unwrap_or_else(|| {
            let roleless = format!("{}, with no IDPSSODescriptor for SAML 2.0", self.without_role.shown());
            let (found, hint) = match (self.without_role.first.is_empty(), self.others.first.is_empty()) {
                (false, _) if self.has_sp => (roleless, "Give the IdP's metadata, not the SP's."),
                (false, _) => (roleless, "Turn SAML 2.0 on at the IdP, and download its metadata again."),
                (true, false) => (self.others.shown(), "Check the entity ID, which is compared exactly."),
                (true, true) => {
                    (self.others.shown(), "It lists no IdP at all. Ask its publisher for the file that does.")
                }
            };
            Err(Refusal::new(Code::MetadataIdpMissing, expected, found).with_hint(hint))
        })
    }
}
