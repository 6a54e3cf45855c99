//! What the application adds to the `Extensions` of the SP's metadata and of its AuthnRequests.

use super::problem::Findings;
use super::{Settings, SettingsBuilder};
use crate::metadata::{EntityAttribute, UiInfo, entity_attributes, ui_info};
use crate::schema::{md, samlp};
use crate::xml::Fragment;

#[derive(Clone, Debug, Default)]
pub(super) struct Extensions {
    pub(super) ui_info: Vec<UiInfo>,
    pub(super) entity_attributes: Vec<EntityAttribute>,
    pub(super) entity: Vec<String>,
    pub(super) role: Vec<String>,
    pub(super) authn_request: Vec<String>,
}

impl SettingsBuilder {
    /// Adds what IdPs show of the SP, in one language, to the metadata (`sp.uiInfo`).
    pub fn ui_info(mut self, info: UiInfo) -> Self {
        self.extensions.ui_info.push(info);
        self
    }

    /// Adds an attribute of the SP itself, such as a federation's category, to the metadata (`sp.entityAttributes`).
    pub fn entity_attribute(mut self, attribute: EntityAttribute) -> Self {
        self.extensions.entity_attributes.push(attribute);
        self
    }

    /// Adds one XML element to the `Extensions` of the metadata's EntityDescriptor (`sp.extensions.entity`).
    pub fn entity_extension(mut self, xml: impl Into<String>) -> Self {
        self.extensions.entity.push(xml.into());
        self
    }

    /// Adds one XML element to the `Extensions` of the metadata's SPSSODescriptor (`sp.extensions.role`).
    pub fn role_extension(mut self, xml: impl Into<String>) -> Self {
        self.extensions.role.push(xml.into());
        self
    }

    /// Adds one XML element to the `Extensions` of every AuthnRequest (`sp.extensions.authnRequest`).
    pub fn request_extension(mut self, xml: impl Into<String>) -> Self {
        self.extensions.authn_request.push(xml.into());
        self
    }
}

impl Settings {
    pub(crate) fn request_extensions(&self) -> impl Iterator<Item = Fragment> {
        elements(&self.values.extensions.authn_request)
    }
}

impl Extensions {
    pub(super) fn of_entity(&self) -> Vec<Fragment> {
        entity_attributes(&self.entity_attributes).into_iter().chain(elements(&self.entity)).collect()
    }

    pub(super) fn of_role(&self) -> Vec<Fragment> {
        ui_info(&self.ui_info).into_iter().chain(elements(&self.role)).collect()
    }

    pub(super) fn check(&self, findings: &mut Findings) {
        for (name, texts, around) in [
            ("entity", &self.entity, md::NAMESPACE),
            ("role", &self.role, md::NAMESPACE),
            ("authnRequest", &self.authn_request, samlp::NAMESPACE),
        ] {
            for (place, text) in texts.iter().enumerate() {
                check_element(&format!("sp.extensions.{name}[{place}]"), text, around, findings);
            }
        }
        for (place, info) in self.ui_info.iter().enumerate() {
            let key = format!("sp.uiInfo.{}", info.language);
            // Metadata UI §2.1.2 to §2.1.7.
            if self.ui_info.iter().take(place).any(|earlier| earlier.language.eq_ignore_ascii_case(&info.language)) {
                findings.error(&key, "is given twice; give each language once");
            }
            check_ui_info(&key, info, findings);
        }
        for (place, attribute) in self.entity_attributes.iter().enumerate() {
            let key = |part| format!("sp.entityAttributes[{place}].{part}");
            findings.required_text(&key("name"), &attribute.name);
            findings.identifier(&key("nameFormat"), &attribute.name_format);
            attribute.values.iter().for_each(|value| findings.text(&key("values"), value));
        }
    }
}

/// The settings have been checked, so each parses. It is written from its tree, so it cannot leave its place.
fn elements(texts: &[String]) -> impl Iterator<Item = Fragment> {
    texts.iter().filter_map(|text| Fragment::parse(text).ok())
}

/// Core §3.2.1 and Metadata §2.3.2 admit only elements of other namespaces than the one `around`.
fn check_element(key: &str, text: &str, around: &str, findings: &mut Findings) {
    match Fragment::parse(text) {
        Err(refusal) => findings
            .error(key, format_args!("must be one XML element that declares its prefixes: {}", refusal.received())),
        Ok(element) if ["", around].contains(&element.name().namespace) => {
            findings.error(key, format_args!("the element {} needs a namespace of its own", element.name()));
        }
        Ok(_) => {}
    }
}

fn check_ui_info(key: &str, info: &UiInfo, findings: &mut Findings) {
    findings.language(key, &info.language);
    for (part, text) in [("displayName", &info.display_name), ("description", &info.description)] {
        findings.text(&format!("{key}.{part}"), text.as_deref().unwrap_or_default());
    }
    info.keywords.iter().for_each(|keyword| findings.text(&format!("{key}.keywords"), keyword));
    for (part, url) in [("informationUrl", &info.information_url), ("privacyStatementUrl", &info.privacy_statement_url)]
    {
        // These are for browsers, which may be sent to a part of a page.
        if let Some(url) = url {
            findings.url(&format!("{key}.{part}"), url.split('#').next().unwrap_or_default());
            findings.text(&format!("{key}.{part}"), url);
        }
    }
    for (place, logo) in info.logos.iter().enumerate() {
        let key = |part| format!("{key}.logos[{place}].{part}");
        if logo.url.starts_with("data:image/") {
            findings.text(&key("url"), &logo.url)
        } else {
            findings.url(&key("url"), &logo.url)
        }
        for (part, _) in [("width", logo.width), ("height", logo.height)].into_iter().filter(|side| side.1 == 0) {
            findings.error(&key(part), "is required; give it in pixels");
        }
    }
}
