//! What the SP's metadata says for people: who runs it, and which attributes it wants.

/// The organisation behind the SP, in one language (Metadata §2.3.2.1).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Organization {
    pub(crate) language: String,
    pub(crate) name: String,
    pub(crate) display_name: String,
    pub(crate) url: String,
}

impl Organization {
    /// An organisation with a home page at `url`. `language` is a tag such as `en` or `en-US`.
    pub fn new(language: impl Into<String>, name: impl Into<String>, url: impl Into<String>) -> Self {
        let name = name.into();
        Self { language: language.into(), display_name: name.clone(), name, url: url.into() }
    }

    /// The name to show to users, if it is another.
    #[must_use]
    pub fn display_name(mut self, name: impl Into<String>) -> Self {
        self.display_name = name.into();
        self
    }
}

/// What a contact is for. The schema has these five.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ContactKind {
    /// For the IdP's operators.
    Technical,
    /// For users.
    Support,
    /// For agreements.
    Administrative,
    /// For invoices.
    Billing,
    /// For anything else.
    Other,
}

impl ContactKind {
    pub(crate) const ALL: [Self; 5] =
        [Self::Technical, Self::Support, Self::Administrative, Self::Billing, Self::Other];

    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Technical => "technical",
            Self::Support => "support",
            Self::Administrative => "administrative",
            Self::Billing => "billing",
            Self::Other => "other",
        }
    }
}

/// Someone to contact about the SP (Metadata §2.3.2.2).
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Contact {
    pub(crate) kind: ContactKind,
    pub(crate) company: Option<String>,
    pub(crate) given_name: Option<String>,
    pub(crate) surname: Option<String>,
    pub(crate) email: Option<String>,
    pub(crate) telephone: Option<String>,
}

impl Contact {
    /// A contact with no details yet.
    pub fn new(kind: ContactKind) -> Self {
        Self { kind, company: None, given_name: None, surname: None, email: None, telephone: None }
    }

    /// The contact's company.
    pub fn company(mut self, company: impl Into<String>) -> Self {
        self.company = Some(company.into());
        self
    }

    /// The given name of a person, or the name of a team.
    pub fn given_name(mut self, name: impl Into<String>) -> Self {
        self.given_name = Some(name.into());
        self
    }

    /// The surname.
    pub fn surname(mut self, name: impl Into<String>) -> Self {
        self.surname = Some(name.into());
        self
    }

    /// The e-mail address, which is published as a `mailto:` URI.
    pub fn email(mut self, address: impl Into<String>) -> Self {
        self.email = Some(address.into());
        self
    }

    /// The telephone number.
    pub fn telephone(mut self, number: impl Into<String>) -> Self {
        self.telephone = Some(number.into());
        self
    }
}

/// The attributes that the SP asks for, under a name that an IdP can show (Metadata §2.4.4.1).
///
/// It is a request to the IdP. No login is refused for lacking an attribute.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct AttributeService {
    pub(crate) name: String,
    pub(crate) description: Option<String>,
    pub(crate) language: String,
    pub(crate) index: Option<u16>,
    pub(crate) attributes: Vec<RequestedAttribute>,
}

impl AttributeService {
    /// A service with the index 1 and a name in English. It is published once it has an attribute.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), description: None, language: "en".into(), index: None, attributes: Vec::new() }
    }

    /// What the service does.
    pub fn description(mut self, description: impl Into<String>) -> Self {
        self.description = Some(description.into());
        self
    }

    /// The language of the name and the description.
    pub fn language(mut self, tag: impl Into<String>) -> Self {
        self.language = tag.into();
        self
    }

    /// The number of the service. Once it is chosen, each AuthnRequest names it.
    pub fn index(mut self, index: u16) -> Self {
        self.index = Some(index);
        self
    }

    pub(crate) fn published_index(&self) -> u16 {
        self.index.unwrap_or(1)
    }

    /// Asks for one more attribute.
    pub fn attribute(mut self, attribute: RequestedAttribute) -> Self {
        self.attributes.push(attribute);
        self
    }
}

/// An attribute that the SP asks for (Metadata §2.4.4.2).
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct RequestedAttribute {
    pub(crate) name: String,
    pub(crate) name_format: Option<String>,
    pub(crate) friendly_name: Option<String>,
    pub(crate) required: bool,
    pub(crate) values: Vec<String>,
}

impl RequestedAttribute {
    /// An optional attribute, with any value.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), name_format: None, friendly_name: None, required: false, values: Vec::new() }
    }

    /// Tells the IdP that the SP cannot work without it.
    pub fn required(mut self) -> Self {
        self.required = true;
        self
    }

    /// How to read the name, as a URI (Core §8.2).
    pub fn name_format(mut self, format: impl Into<String>) -> Self {
        self.name_format = Some(format.into());
        self
    }

    /// A name for people.
    pub fn friendly_name(mut self, name: impl Into<String>) -> Self {
        self.friendly_name = Some(name.into());
        self
    }

    /// Asks only for this value, and for any others that are added.
    pub fn value(mut self, value: impl Into<String>) -> Self {
        self.values.push(value.into());
        self
    }
}
