//! What federations ask an SP to publish: how to show it to users, and the attributes of the entity.

use crate::schema::saml;
use crate::xml::{Fragment, Name};

const UI: &str = "urn:oasis:names:tc:SAML:metadata:ui";
const ATTRIBUTES: &str = "urn:oasis:names:tc:SAML:metadata:attribute";
const LANGUAGE: Name<'static> =
    Name { prefix: "xml", namespace: "http://www.w3.org/XML/1998/namespace", local: "lang" };

/// What an IdP shows of the SP, in one language: `mdui:UIInfo` (Metadata UI §2.1).
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct UiInfo {
    pub(crate) language: String,
    pub(crate) display_name: Option<String>,
    pub(crate) description: Option<String>,
    pub(crate) keywords: Vec<String>,
    pub(crate) logos: Vec<Logo>,
    pub(crate) information_url: Option<String>,
    pub(crate) privacy_statement_url: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Logo {
    pub(crate) url: String,
    pub(crate) width: u32,
    pub(crate) height: u32,
}

impl UiInfo {
    /// Nothing yet, in a language such as `en` or `en-US`.
    pub fn new(language: impl Into<String>) -> Self {
        Self {
            language: language.into(),
            display_name: None,
            description: None,
            keywords: Vec::new(),
            logos: Vec::new(),
            information_url: None,
            privacy_statement_url: None,
        }
    }

    /// The name of the service.
    pub fn display_name(self, name: impl Into<String>) -> Self {
        Self { display_name: Some(name.into()), ..self }
    }

    /// What the service does.
    pub fn description(self, description: impl Into<String>) -> Self {
        Self { description: Some(description.into()), ..self }
    }

    /// Adds a word or phrase to find it by.
    pub fn keyword(mut self, keyword: impl Into<String>) -> Self {
        self.keywords.push(keyword.into());
        self
    }

    /// Adds a logo, at an `https` or `data:image/` URL, with its size in pixels.
    pub fn logo(mut self, url: impl Into<String>, width: u32, height: u32) -> Self {
        self.logos.push(Logo { url: url.into(), width, height });
        self
    }

    /// A page that tells more.
    pub fn information_url(self, url: impl Into<String>) -> Self {
        Self { information_url: Some(url.into()), ..self }
    }

    /// The page of its privacy statement.
    pub fn privacy_statement_url(self, url: impl Into<String>) -> Self {
        Self { privacy_statement_url: Some(url.into()), ..self }
    }

    fn elements(&self) -> Vec<Fragment> {
        let element = |local, attributes: &[(&str, &str)], text: &str| {
            Fragment::new(ui(local), attributes, text).with_attribute(LANGUAGE, &self.language)
        };
        // A space separates keywords, so "+" stands for one inside a keyword (§2.1.4).
        let keywords: Vec<_> = self.keywords.iter().map(|keyword| keyword.replace(' ', "+")).collect();
        let texts = [
            ("DisplayName", &self.display_name),
            ("Description", &self.description),
            ("Keywords", &(!keywords.is_empty()).then(|| keywords.join(" "))),
            ("InformationURL", &self.information_url),
            ("PrivacyStatementURL", &self.privacy_statement_url),
        ];
        let logos = self.logos.iter().map(|Logo { url, width, height }| {
            element("Logo", &[("height", &height.to_string()), ("width", &width.to_string())], url)
        });
        texts.into_iter().filter_map(|(local, text)| Some(element(local, &[], text.as_ref()?))).chain(logos).collect()
    }
}

fn ui(local: &'static str) -> Name<'static> {
    Name { prefix: "mdui", namespace: UI, local }
}

/// One element for all the languages, unless it would be empty.
pub(crate) fn ui_info(languages: &[UiInfo]) -> Option<Fragment> {
    let children: Vec<_> = languages.iter().flat_map(UiInfo::elements).collect();
    (!children.is_empty()).then(|| Fragment::new(ui("UIInfo"), &[], "").with_children(children))
}

/// An attribute of the SP itself, in `mdattr:EntityAttributes` (Entity Attributes §2.3).
///
/// ```
/// use samlproof::metadata::EntityAttribute;
///
/// let category = EntityAttribute::new("http://macedir.org/entity-category")
///     .value("http://refeds.org/category/research-and-scholarship");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct EntityAttribute {
    pub(crate) name: String,
    pub(crate) name_format: String,
    pub(crate) values: Vec<String>,
}

impl EntityAttribute {
    /// An attribute whose name is a URI, with no value yet.
    pub fn new(name: impl Into<String>) -> Self {
        let name_format = "urn:oasis:names:tc:SAML:2.0:attrname-format:uri".into();
        Self { name: name.into(), name_format, values: Vec::new() }
    }

    /// How to read the name, if it is no URI (Core §8.2).
    pub fn name_format(self, format: impl Into<String>) -> Self {
        Self { name_format: format.into(), ..self }
    }

    /// Adds a value.
    pub fn value(mut self, value: impl Into<String>) -> Self {
        self.values.push(value.into());
        self
    }

    fn element(&self) -> Fragment {
        let values = self.values.iter().map(|value| Fragment::new(saml::ATTRIBUTE_VALUE.name, &[], value));
        Fragment::new(saml::ATTRIBUTE.name, &[("Name", &self.name), ("NameFormat", &self.name_format)], "")
            .with_children(values)
    }
}

/// One element for them all, unless there are none.
pub(crate) fn entity_attributes(attributes: &[EntityAttribute]) -> Option<Fragment> {
    let name = Name { prefix: "mdattr", namespace: ATTRIBUTES, local: "EntityAttributes" };
    let children = attributes.iter().map(EntityAttribute::element);
    (!attributes.is_empty()).then(|| Fragment::new(name, &[], "").with_children(children))
}
