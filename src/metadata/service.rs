//! The endpoints of an IdP.

use std::borrow::Cow;
use std::collections::HashSet;

use super::Warnings;
use super::shape::check_attributes;
use crate::base::text::quoted;
use crate::base::url;
use crate::binding::{Binding, soap};
use crate::schema::xs;
use crate::xml::{Element, Name, Simple, Strictness};

/// How the URI of each binding of SAML 2.0 starts.
pub(super) const BINDINGS: &str = "urn:oasis:names:tc:SAML:2.0:bindings:";

/// An endpoint in metadata, with any binding (Metadata §2.2.2, §2.2.3).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Service {
    binding: Cow<'static, str>,
    location: String,
    response_location: Option<String>,
    index: Option<u16>,
    is_default: Option<bool>,
}

impl Service {
    /// The binding's URI.
    pub fn binding(&self) -> &str {
        &self.binding
    }

    /// Where messages go. It need not be a URL.
    pub fn location(&self) -> &str {
        &self.location
    }

    /// Where responses go, if that is elsewhere.
    pub fn response_location(&self) -> Option<&str> {
        self.response_location.as_deref()
    }

    /// The number by which an artifact names it. Only an ArtifactResolutionService has one.
    pub fn index(&self) -> Option<u16> {
        self.index
    }

    /// What the `isDefault` of an ArtifactResolutionService says, if it has one.
    pub fn is_default(&self) -> Option<bool> {
        self.is_default
    }

    fn read(element: Element<'_>, warnings: &mut Warnings) -> Option<Self> {
        let value = |name| element.attribute(name).map(xs::collapse).filter(|value| !value.is_empty());
        let Some((binding, location)) = value("Binding").zip(value("Location")) else {
            warnings.deviation(format!("a {} without a Binding or a Location is passed over", element.name()));
            return None;
        };
        let usual = [Binding::Redirect.uri(), Binding::Post.uri(), soap::BINDING];
        let known = usual.into_iter().find(|known| known.eq_ignore_ascii_case(&binding));
        if let Some(known) = known.filter(|known| *known != binding) {
            warnings.deviation(format!("the binding {} is read as {known}", quoted(&binding)));
        }
        let binding = known.map_or(Cow::Owned(binding), Cow::Borrowed);
        if !is_url(&location) {
            warnings.deviation(format!("a {} is at no http or https URL, so it is not used", element.name()));
        }
        let response_location = value("ResponseLocation").filter(|other| *other != location);
        Some(Self { binding, location, response_location, index: None, is_default: None })
    }
}

fn is_url(location: &str) -> bool {
    url::Origin::of(location).is_some() && !location.contains('#')
}

/// The first endpoint of each binding among the children that are `named`. One at a URL goes before one that is not.
pub(super) fn first_of_each(role: Element<'_>, named: Name<'_>, warnings: &mut Warnings) -> Vec<Service> {
    let mut all = Vec::new();
    for element in role.children().filter(|child| child.name() == named) {
        check_attributes(element, &["Binding", "Location", "ResponseLocation"], warnings);
        all.extend(Service::read(element, warnings));
    }
    if all.len() > 1 {
        let at_url = |service: &&Service| is_url(&service.location);
        let served: HashSet<_> = all.iter().filter(at_url).map(|service| service.binding.clone()).collect();
        let mut seen = HashSet::new();
        all.retain(|one| (at_url(&one) || !served.contains(&one.binding)) && seen.insert(one.binding.clone()));
    }
    all.shrink_to_fit();
    all
}

/// Every endpoint among the children that are `named`, with its index.
pub(super) fn indexed(role: Element<'_>, named: Name<'_>, warnings: &mut Warnings) -> Vec<Service> {
    let read = |element: Element<'_>| {
        check_attributes(element, &["Binding", "Location", "ResponseLocation", "index", "isDefault"], warnings);
        let index = element.attribute("index").and_then(|text| xs::UnsignedShort::parse(text, Strictness::Relaxed));
        let is_default = element.attribute("isDefault").and_then(|text| xs::Boolean::parse(text, Strictness::Relaxed));
        if index.is_none() {
            warnings.deviation(format!("a {} has no index", element.name()));
        }
        Some(Service { index, is_default, ..Service::read(element, warnings)? })
    };
    role.children().filter(|child| child.name() == named).filter_map(read).collect()
}
