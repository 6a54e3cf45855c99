//! The content of `saml:AttributeValue`, which the schema leaves open.

use super::saml;
use crate::base::refusal::Refusal;
use crate::xml::{Content, Element, Fragment, Name, Reader, Writer, XSI, is_space, trim};

const NIL: Name<'static> = Name { prefix: "xsi", namespace: XSI, local: "nil" };
const TYPE: Name<'static> = Name { prefix: "xsi", namespace: XSI, local: "type" };

#[derive(Clone, PartialEq)]
#[cfg_attr(test, derive(Debug))]
pub(crate) enum AttributeValue {
    Text(String),
    Nil,
    /// As in eduPersonTargetedID.
    NameId(Box<saml::NameId>),
    /// The whole `AttributeValue` element.
    Other(Box<Fragment>),
}

impl Content for AttributeValue {
    fn read(element: Element<'_>, reader: &Reader<'_>) -> Result<Self, Refusal> {
        if let Some(text) = element.only_text().filter(|text| !text.starts_with(is_space)) {
            return Ok(Self::Text(text.to_owned()));
        }
        let text = element.text();
        let blank = || trim(&text).is_empty();
        let nil = || element.attributes().any(|a| a.name() == NIL && matches!(trim(a.value), "true" | "1"));
        let mut children = element.children();
        Ok(match (children.next(), children.next()) {
            (None, _) if blank() && nil() => Self::Nil,
            (None, _) => Self::Text(text.into_owned()),
            (Some(only), None) if only.is(saml::NAME_ID) && blank() => {
                Self::NameId(reader.read(saml::NAME_ID, only)?.into())
            }
            (Some(_), _) => Self::Other(reader.fragment(element).into()),
        })
    }

    fn write(&self, writer: &mut Writer) {
        match self {
            Self::Text(text) => {
                writer.declare("xs", "http://www.w3.org/2001/XMLSchema");
                writer.attribute(TYPE, "xs:string");
                writer.text(text);
            }
            Self::Nil => writer.attribute(NIL, "true"),
            Self::NameId(name_id) => writer.element::<saml::NameId>(saml::NAME_ID.name, name_id),
            Self::Other(whole) => whole.write_inside(writer),
        }
    }
}
