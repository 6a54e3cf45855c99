//! The names, values and markup that edits choose from.

pub const FORGED: &str = "admin@example.com";
pub const SUCCESS: &str = "urn:oasis:names:tc:SAML:2.0:status:Success";

pub const SAML: &str = "urn:oasis:names:tc:SAML:2.0:assertion";
pub const DS: &str = "http://www.w3.org/2000/09/xmldsig#";
pub const XENC: &str = "http://www.w3.org/2001/04/xmlenc#";
const EXCLUSIVE: &str = "http://www.w3.org/2001/10/xml-exc-c14n#";

pub const NAMESPACES: &[(&str, &str)] = &[
    ("saml", SAML),
    ("samlp", "urn:oasis:names:tc:SAML:2.0:protocol"),
    ("md", "urn:oasis:names:tc:SAML:2.0:metadata"),
    ("ds", DS),
    ("ec", EXCLUSIVE),
    ("xenc", XENC),
    ("xsi", "http://www.w3.org/2001/XMLSchema-instance"),
    ("xs", "http://www.w3.org/2001/XMLSchema"),
    ("x", "urn:example:other"),
    ("y", "urn:oasis:names:tc:SAML:2.0:Assertion"),
    ("z", "urn:oasis:names:tc:SAML:2.0:&#97;ssertion"),
    ("", ""),
    ("soap", "http://schemas.xmlsoap.org/soap/envelope/"),
];

pub const ELEMENTS: &[&str] = &[
    "samlp:Extensions",
    "ds:Object",
    "ds:KeyInfo",
    "saml:Advice",
    "samlp:StatusDetail",
    "x:Wrapper",
    "samlp:Response",
    "samlp:LogoutRequest",
    "samlp:LogoutResponse",
    "samlp:SessionIndex",
    "saml:Assertion",
    "saml:EncryptedAssertion",
    "saml:Issuer",
    "saml:Subject",
    "saml:NameID",
    "saml:AttributeValue",
    "saml:SubjectConfirmationData",
    "ds:Signature",
    "ds:SignedInfo",
    "ds:Reference",
    "ds:DigestValue",
    "ds:KeyName",
    "ds:XPath",
    "ec:InclusiveNamespaces",
    "md:EntitiesDescriptor",
    "md:EntityDescriptor",
    "x:Assertion",
    "x:Signature",
    "samlp:ArtifactResponse",
    "soap:Header",
    "soap:Body",
    "soap:Fault",
];

/// The elements that half of all edits aim at, beside those with an ID.
pub const LANDMARKS: &[&str] =
    &["Signature", "SignedInfo", "KeyInfo", "NameID", "AttributeValue", "Extensions", "Status", "EncryptedAssertion"];

/// Each element that SAML can encrypt, and what it becomes.
pub const ENCRYPTED: &[(&str, &str)] =
    &[("Assertion", "EncryptedAssertion"), ("NameID", "EncryptedID"), ("Attribute", "EncryptedAttribute")];

pub const ATTRIBUTES: &[&str] = &[
    "ID",
    "Id",
    "id",
    "xml:id",
    "x:ID",
    "samlp:ID",
    "URI",
    "Algorithm",
    "PrefixList",
    "InResponseTo",
    "Format",
    "xml:lang",
    "xml:base",
    "xml:space",
    "xml:xmlns",
    "xsi:type",
    "xsi:nil",
    "xsi:schemaLocation",
    "soap:mustUnderstand",
];

pub const VALUES: &[&str] = &[
    "",
    FORGED,
    "_forged",
    "#_forged",
    super::parties::REQUEST,
    "#xpointer(/)",
    "true",
    "xs:string",
    "#default xs saml",
    "2099-01-01T00:00:00Z",
    SUCCESS,
    EXCLUSIVE,
    "http://www.w3.org/2001/10/xml-exc-c14n#WithComments",
    "http://www.w3.org/TR/2001/REC-xml-c14n-20010315",
    "http://www.w3.org/TR/1999/REC-xpath-19991116",
    "http://www.w3.org/2000/09/xmldsig#enveloped-signature",
    "http://www.w3.org/2000/09/xmldsig#hmac-sha1",
    "http://www.w3.org/2001/04/xmlenc#aes128-cbc",
];

/// What parsers and schemas may or may not take for white space.
pub const SPACES: &[&str] = &[" ", "\n", "\t", "\r", "\r\n", "&#32;", "&#10;", "&#13;", "&#9;", "\u{a0}", "\u{2028}"];

/// Markup that a canonical form drops or changes. Few are of the kinds that no message may hold.
pub const MARKUP: &[&str] = &[
    "<!---->",
    "<![CDATA[]]>",
    "<!-- admin@example.com -->",
    "<!--<a b='-->",
    "<!--> <![CDATA[ -->",
    "<!---->\n",
    "<![CDATA[ ]]>",
    "<![CDATA[<!--]]>",
    "<!----><!---->",
    "<![CDATA[]]><!---->",
    "\n  ",
    "<?x y?>",
    "<?xml version=\"1.0\"?>",
    "<!DOCTYPE a>",
];
