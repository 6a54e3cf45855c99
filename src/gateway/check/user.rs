//! An identity, read as `gateway.identity` says.

use std::borrow::Cow;

use crate::gateway::config::{IdentitySettings, UserSource};
use crate::{Groups, Identity};

#[derive(Clone, Copy)]
pub(crate) struct User<'a> {
    identity: &'a Identity,
    settings: &'a IdentitySettings,
    name: &'a str,
}

impl<'a> User<'a> {
    /// `None` if the IdP did not send what names a user. An empty name would pass for nobody, or for everybody alike.
    pub(crate) fn of(identity: &'a Identity, settings: &'a IdentitySettings) -> Option<Self> {
        let nameless = Self { identity, settings, name: "" };
        let name = match &settings.user {
            UserSource::Email => nameless.email(),
            UserSource::Attribute(name) => nameless.values(name).next(),
            _ => identity.name_id().map(|name_id| name_id.value()),
        };
        Some(Self { name: name.filter(|name| !name.trim().is_empty())?, ..nameless })
    }

    pub(crate) fn name(&self) -> &'a str {
        self.name
    }

    pub(crate) fn idp(&self) -> &'a str {
        self.identity.idp()
    }

    pub(crate) fn email(&self) -> Option<&'a str> {
        self.settings.email.as_ref().map_or_else(|| self.identity.email(), |name| self.values(name).next())
    }

    pub(crate) fn display_name(&self) -> Option<Cow<'a, str>> {
        if let Some(name) = &self.settings.name {
            return self.values(name).next().map(Cow::Borrowed);
        }
        self.identity.display_name().map(Cow::Borrowed).or_else(|| {
            match (self.identity.given_name(), self.identity.surname()) {
                (Some(given), Some(surname)) => Some(format!("{given} {surname}").into()),
                (given, surname) => given.or(surname).map(Cow::Borrowed),
            }
        })
    }

    /// All of them, as the rules see them.
    pub(crate) fn groups(&self) -> Vec<&'a str> {
        match &self.settings.groups {
            Some(name) => self.values(name).collect(),
            None => match self.identity.groups() {
                Groups::Listed(groups) => groups,
                _ => Vec::new(),
            },
        }
    }

    /// Those that the application is told of.
    pub(crate) fn passed_groups(&self) -> Vec<&'a str> {
        let mut groups = self.groups();
        if let Some(patterns) = &self.settings.pass_groups {
            let fits = |pattern: &String, group: &str| match pattern.strip_suffix('*') {
                Some(start) => group.starts_with(start),
                None => pattern == group,
            };
            groups.retain(|group| patterns.iter().any(|pattern| fits(pattern, group)));
        }
        groups
    }

    /// Whether the IdP left the groups out because there are too many.
    pub(crate) fn has_group_overage(&self) -> bool {
        self.identity.groups() == Groups::Overage
    }

    /// By `Name` only: a `FriendlyName` is free text, which no scope check looks at.
    pub(crate) fn values(&self, attribute: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        let texts = self.identity.attribute(attribute).into_iter().flat_map(|attribute| attribute.texts());
        texts.filter(|text| !text.trim().is_empty())
    }
}
