//! `sp.uiInfo`, `sp.entityAttributes` and `sp.extensions`.

use super::section::Section;
use crate::metadata::{EntityAttribute, Logo, UiInfo};
use crate::settings::extensions::Extensions;

pub(super) fn read(sp: &mut Section<'_>) -> Extensions {
    let ui_info = sp.section("uiInfo", |languages| {
        let names = languages.names();
        names.iter().map(|language| languages.entry(language, |one| ui_info(language, one))).collect()
    });
    let entity_attributes = sp.sections("entityAttributes", entity_attribute);
    sp.section("extensions", |xml| Extensions {
        ui_info,
        entity_attributes,
        entity: xml.texts("entity"),
        role: xml.texts("role"),
        authn_request: xml.texts("authnRequest"),
    })
}

fn ui_info(language: &str, section: &mut Section<'_>) -> UiInfo {
    UiInfo {
        language: language.into(),
        display_name: section.text("displayName"),
        description: section.text("description"),
        keywords: section.texts("keywords"),
        logos: section.sections("logos", |logo| Logo {
            url: logo.text("url").unwrap_or_default(),
            width: logo.number("width").unwrap_or_default(),
            height: logo.number("height").unwrap_or_default(),
        }),
        information_url: section.text("informationUrl"),
        privacy_statement_url: section.text("privacyStatementUrl"),
    }
}

fn entity_attribute(section: &mut Section<'_>) -> EntityAttribute {
    let mut attribute = EntityAttribute::new(section.text("name").unwrap_or_default());
    if let Some(format) = section.text("nameFormat") {
        attribute = attribute.name_format(format);
    }
    section.texts("values").into_iter().fold(attribute, EntityAttribute::value)
}
