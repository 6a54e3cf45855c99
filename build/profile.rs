//! Every choice that the generator makes and the schemas do not. Names are `prefix:local`.

/// The prefix, which is also the Rust module, and the URI of each namespace.
pub const NAMESPACES: &[(&str, &str)] = &[
    ("xs", "http://www.w3.org/2001/XMLSchema"),
    ("xml", "http://www.w3.org/XML/1998/namespace"),
    ("ds", "http://www.w3.org/2000/09/xmldsig#"),
    ("xenc", "http://www.w3.org/2001/04/xmlenc#"),
    ("xenc11", "http://www.w3.org/2009/xmlenc11#"),
    ("saml", "urn:oasis:names:tc:SAML:2.0:assertion"),
    ("samlp", "urn:oasis:names:tc:SAML:2.0:protocol"),
    ("md", "urn:oasis:names:tc:SAML:2.0:metadata"),
    ("soap", "http://schemas.xmlsoap.org/soap/envelope/"),
];

/// The built-in types of XML Schema that SAML uses, each with its reader in `schema::xs`.
pub const BUILT_INS: &[(&str, &str)] = &[
    ("string", "Text"),
    ("anyURI", "AnyUri"),
    ("ID", "NcName"),
    ("NCName", "NcName"),
    ("QName", "Text"),
    ("boolean", "Boolean"),
    ("dateTime", "DateTime"),
    ("duration", "Duration"),
    ("base64Binary", "Base64"),
    ("unsignedShort", "UnsignedShort"),
    ("integer", "Integer"),
    ("nonNegativeInteger", "NonNegativeInteger"),
];

/// The files that import all the others.
pub const FILES: &[&str] =
    &["saml-schema-protocol-2.0.xsd", "saml-schema-metadata-2.0.xsd", "xenc11-schema.xsd", "soap-envelope.xsd"];

/// The documents of a service provider. Types that none of them can hold are left out.
pub const ROOTS: &[&str] = &[
    "samlp:AuthnRequest",
    "samlp:Response",
    "samlp:LogoutRequest",
    "samlp:LogoutResponse",
    "md:EntitiesDescriptor",
    "samlp:ArtifactResolve",
    "samlp:ArtifactResponse",
    "soap:Envelope",
    "soap:Fault",
];

/// Global elements that get a typed field where a type's wildcard admits them.
pub const WILDCARD_MEMBERS: &[(&str, &str)] = &[
    ("ds:KeyInfoType", "xenc:EncryptedKey"),
    ("xenc:EncryptionMethodType", "ds:DigestMethod"),
    ("xenc:EncryptionMethodType", "xenc11:MGF"),
];

/// Types that remember the node they were read from: to canonicalise it, to decrypt in its
/// namespace context, or to restore document order.
pub const WITH_ORIGIN: &[&str] = &["ds:SignedInfoType", "saml:EncryptedElementType", "saml:AttributeType"];

/// The schemas give this element `anyType`; `schema::AttributeValue` sorts its content.
pub const ATTRIBUTE_VALUE: &str = "saml:AttributeValue";

// What follows is tolerated in a received message, but not where a document is validated. None of it lets an IdP say
// what it could not say by leaving something out, and the rules still ask for all that they need.

/// Types that may have no children although the schemas ask for some. AWS IAM Identity Center, for one, sends an empty
/// AttributeStatement. An AudienceRestriction is not among them: an empty one admits nobody.
pub const MAY_BE_EMPTY: &[&str] = &[
    "saml:AttributeStatementType",
    "saml:AuthnStatementType",
    "saml:AuthnContextType",
    "saml:SubjectType",
    "saml:EvidenceType",
    "samlp:ExtensionsType",
    "ds:KeyInfoType",
    "ds:KeyValueType",
    "ds:X509DataType",
    "xenc:EncryptionPropertiesType",
];

/// Elements that count as absent where they are optional and have neither attributes nor content.
pub const EMPTY_MEANS_ABSENT: &[&str] = &[
    "saml:Attribute",
    "saml:EncryptedAttribute",
    "saml:SubjectConfirmation",
    "saml:AuthenticatingAuthority",
    "saml:AssertionIDRef",
    "samlp:StatusCode",
    "ds:X509IssuerSerial",
    "ds:RSAKeyValue",
    "xenc:KeySize",
    "xenc:ReferenceList",
];

/// The readers in `schema::xs` that have an empty value. An optional attribute of any other type counts as absent when
/// it is empty, as `InResponseTo=""` does on pysaml2's unsolicited responses.
pub const WITH_EMPTY_VALUE: &[&str] = &["Text", "AnyUri", "Base64", "Language"];

/// Types whose text is passed over, beside those that have a wildcard. Text there must not hide an IdP's error.
pub const STRAY_TEXT: &[&str] = &["samlp:StatusType", "samlp:StatusCodeType"];

/// The prefix of the types that get none of this. `metadata` decides what to pass over, and warns of it.
pub const NOT_TOLERANT: &str = "md";
