//! The rule table: every reason to refuse, with its source and its remedy.
//!
//! It sits below the parser because every layer refuses in its terms. `rules` attaches the
//! checks to the rows that concern a message's content.

use std::fmt;

/// When a rule is checked. A stage runs only if those before it have passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Stage {
    /// Taking the message out of a form or URL.
    Binding,
    /// Parsing it, within the limits.
    Xml,
    /// Its shape, and whom it may come from.
    Structure,
    /// Its signatures.
    Signature,
    /// Its encrypted parts.
    Decryption,
    /// What it says.
    Content,
    /// Spending it, so that it works once.
    Replay,
    /// Reading an IdP's metadata.
    Metadata,
}

macro_rules! rules {
    ($($stage:ident { $($variant:ident $code:literal $section:literal $summary:literal $hint:literal)* })*) => {
        /// A rule that a message can break. Codes are stable: match on them, or translate them.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Code {
            $($(#[doc = concat!("`", $code, "`: ", $summary, ".")] $variant,)*)*
        }

        impl Code {
            /// Every rule, by stage.
            pub const ALL: &'static [Code] = &[$($(Code::$variant,)*)*];

            fn row(self) -> Row {
                match self {
                    $($(Code::$variant => Row {
                        code: $code, stage: Stage::$stage, section: $section, summary: $summary, hint: $hint,
                    },)*)*
                }
            }
        }
    };
}

struct Row {
    code: &'static str,
    stage: Stage,
    section: &'static str,
    summary: &'static str,
    hint: &'static str,
}

impl Code {
    /// The stable name, such as `audience-mismatch`.
    pub fn as_str(self) -> &'static str {
        self.row().code
    }

    /// When the rule is checked.
    pub fn stage(self) -> Stage {
        self.row().stage
    }

    /// Where the rule comes from: a section of a specification, or the setting that asks for it.
    pub fn section(self) -> &'static str {
        self.row().section
    }

    /// What is wrong when the rule is broken.
    pub fn summary(self) -> &'static str {
        self.row().summary
    }

    /// What to fix in general. A [`Refusal`](crate::Refusal) often knows better.
    pub fn hint(self) -> &'static str {
        self.row().hint
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

rules! {
    Binding {
        MessageTooLarge "message-too-large" "limits.messageBytes"
            "the message is too large"
            "Have the IdP send fewer attributes or groups, or raise limits.messageBytes."
        InflatedTooLarge "inflated-too-large" "limits.inflatedBytes"
            "the message in the URL inflates to too many bytes"
            "Real Redirect messages take a few kilobytes. If this one is real, use HTTP-POST or raise limits.inflatedBytes."
        MessageMissing "message-missing" "Bindings §3.4.4, §3.5.4"
            "the request holds no SAML message"
            "Pass the untouched form body or query string. A redirect on the way, such as from http to https, drops a POST's body."
        ParameterRepeated "parameter-repeated" "Bindings §3.4.4.1, §3.5.4"
            "a SAML parameter comes twice"
            "A request carries one message, with each parameter once. Look for a proxy or link that appends parameters."
        Base64Invalid "base64-invalid" "Bindings §3.4.4.1, §3.5.4"
            "the message is not valid base64"
            "Pass the value as the IdP sent it: whole, and URL-decoded exactly once."
        DeflateInvalid "deflate-invalid" "Bindings §3.4.4.1"
            "the message in the URL is not DEFLATE data"
            "The URL may have been cut short, or the IdP uses the encoding of HTTP-POST in a URL."
    }
    Xml {
        EncodingInvalid "encoding-invalid" "XML §4.3.3"
            "the bytes are not text in a known encoding"
            "Save a file as UTF-8, or declare its encoding in its first line. A compressed message belongs to HTTP-Redirect, not to HTTP-POST."
        XmlMalformed "xml-malformed" "XML §2.1"
            "the XML is not well-formed"
            "It was cut short or edited on the way, or is not XML at all. If it arrives as the sender wrote it, the sender must mend the place that is named."
        DtdForbidden "dtd-forbidden" "saml2int SDP-G03"
            "the XML has a document type declaration"
            "SAML never needs a DOCTYPE. This may be an HTML page in place of the XML, or an attack."
        InstructionForbidden "instruction-forbidden" "samlproof"
            "the XML holds a processing instruction"
            "SAML never needs one, and they have been used to cut signed values short. Have the sender leave it out."
        NestingTooDeep "nesting-too-deep" "limits.depth"
            "elements are nested too deeply"
            "Real messages have about ten levels. If this one is real, raise limits.depth."
        TooManyAttributes "too-many-attributes" "limits.attributes"
            "an element has too many XML attributes"
            "Real elements have about ten. If this one is real, raise limits.attributes."
        TooManyNamespaces "too-many-namespaces" "limits.namespaces"
            "too many namespace declarations are in scope"
            "Real messages have about ten. If this one is real, raise limits.namespaces."
        TooManyNodes "too-many-nodes" "limits.nodes"
            "the XML has too many elements and attributes"
            "Have the IdP send fewer attributes or groups, or raise limits.nodes."
        NamespaceTooLong "namespace-too-long" "limits.namespaceBytes"
            "a namespace URI or prefix is too long"
            "Real ones stay under 100 bytes. If this one is real, raise limits.namespaceBytes."
    }
    Structure {
        WrongMessageType "wrong-message-type" "Profiles §4.1.3.5, §4.4.3"
            "this is another kind of message"
            "Login responses go to the assertion consumer service and logout messages to the single logout service. Check both URLs at the IdP."
        IdpUnknown "idp-unknown" "samlproof"
            "the message belongs to no configured IdP"
            "The request was started for another IdP or SP, or the settings have changed since. Start again."
        IdpAmbiguous "idp-ambiguous" "samlproof"
            "the message could belong to several configured IdPs"
            "Several tenants have this entity ID and key, so only what starts at the SP can tell them apart. Remove the copy, or start there."
        IdpLookupFailed "idp-lookup-failed" "samlproof"
            "the IdP could not be looked up"
            "The application's resolver failed. Bring back the database or the metadata service behind it."
        PendingExpired "pending-expired" "security.pendingLifetime"
            "the request that this answers has expired"
            "The user stayed too long at the IdP. Start again, or raise security.pendingLifetime."
        UnsolicitedNotAllowed "unsolicited-not-allowed" "Profiles §4.1.5"
            "this IdP may not start a login itself"
            "Start the login at the SP, not from the IdP's dashboard. Or set idp.allowUnsolicited to true, which gives up the protection against login CSRF."
        DuplicateId "duplicate-id" "Core §1.3.4"
            "two elements have the same ID"
            "A copied element is the mark of signature wrapping. If the IdP really sends this, it must give each element its own ID."
        SchemaInvalid "schema-invalid" "Core §1.2"
            "the XML breaks the SAML schema"
            "The sender must fix the element that is named. No setting accepts missing, repeated or unknown elements."
        VersionUnsupported "version-unsupported" "Core §4.1"
            "the version is not SAML 2.0"
            "Set the IdP to SAML 2.0 for this application."
        StatusNotSuccess "status-not-success" "Core §3.2.2.2"
            "the IdP reports that the login failed"
            "The cause is at the IdP. Look for this status in its log."
        AssertionMissing "assertion-missing" "Profiles §4.1.4.2"
            "the response holds no assertion"
            "The IdP reports success but says nothing of the user. Check the application's set-up there."
        TooManyAssertions "too-many-assertions" "saml2int SDP-IDP10"
            "the response holds several assertions"
            "Have the IdP put everything into one assertion. A second one is a known way to smuggle in unsigned claims."
        AssertionMisplaced "assertion-misplaced" "Core §3.3.3"
            "an assertion stands where none belongs"
            "A moved assertion is the mark of signature wrapping. No IdP sends this."
    }
    Signature {
        SignatureMissing "signature-missing" "Profiles §4.1.4.5"
            "no signature covers the assertion"
            "Have the IdP sign the response, the assertion or both. Encryption does not show who sent a message."
        ResponseNotSigned "response-not-signed" "security.wantMessagesSigned"
            "the message as a whole is not signed"
            "Have the IdP sign the message, or turn off security.wantMessagesSigned."
        AssertionNotSigned "assertion-not-signed" "security.wantAssertionsSigned"
            "the assertion has no signature of its own"
            "Have the IdP sign the assertion, or turn off security.wantAssertionsSigned."
        LogoutNotSigned "logout-not-signed" "Profiles §4.4.4"
            "the logout message is not signed"
            "Have the IdP sign logout messages, or add \"unsigned-logout\" to idp.allowLegacy, which lets anyone log a user out and needs security.wantMessagesSigned off."
        SignatureMisplaced "signature-misplaced" "Core §5.4.1"
            "a signature stands where none belongs"
            "Only the message and its assertion may be signed, once each. Anything else is the mark of signature wrapping."
        SignatureReferenceInvalid "signature-reference-invalid" "Core §5.4.2, erratum E91"
            "the signature does not refer to the element that holds it"
            "A SAML signature has one Reference, to its parent's ID, and no Object. Anything else is the mark of signature wrapping."
        TransformForbidden "transform-forbidden" "Core §5.4.4"
            "the signature asks for other processing than SAML's"
            "Have the IdP use the enveloped-signature transform, then exclusive canonicalisation."
        TooManyPrefixes "too-many-prefixes" "limits.inclusivePrefixes"
            "the signature lists too many namespace prefixes"
            "Real lists have a few. If this one is real, raise limits.inclusivePrefixes."
        AlgorithmUnsupported "algorithm-unsupported" "XML Signature §6, XML Encryption §5"
            "the algorithm is not supported"
            "Have the IdP sign with RSA or ECDSA and SHA-256, and encrypt with AES-GCM and RSA-OAEP."
        LegacyNotAllowed "legacy-not-allowed" "idp.allowLegacy"
            "the message needs a weak algorithm or key"
            "Have the IdP use a stronger one, or name the weak one in idp.allowLegacy."
        SignerUnknown "signer-unknown" "Metadata Interoperability Profile §2.6"
            "the message names another certificate than the configured ones"
            "The IdP may have rotated its key. Download its current metadata for idp.metadataFile, or its certificate for idp.x509cert. Never copy one from a message, which anyone may have written."
        SignatureInvalid "signature-invalid" "XML Signature §3.2.2"
            "no configured key verifies the signature"
            "The IdP may have rotated its key: load its current metadata. Otherwise the message was changed on the way."
        DigestMismatch "digest-mismatch" "XML Signature §3.2.1"
            "the content is not what was signed"
            "The XML was changed after signing. Even re-indenting it does that: pass on the bytes that the IdP sent."
    }
    Decryption {
        AssertionNotEncrypted "assertion-not-encrypted" "security.wantAssertionsEncrypted"
            "the assertion is not encrypted"
            "Give the IdP the SP's certificate and turn on encryption there, or turn off security.wantAssertionsEncrypted."
        NameIdNotEncrypted "name-id-not-encrypted" "security.wantNameIdEncrypted"
            "the NameID is not encrypted"
            "Have the IdP encrypt the NameID, or turn off security.wantNameIdEncrypted."
        DecryptionKeyMissing "decryption-key-missing" "Core §6"
            "the message is encrypted and the SP has no key"
            "Set sp.privateKey to the RSA key of the certificate that the IdP encrypts for, or turn off encryption at the IdP."
        EncryptionMalformed "encryption-malformed" "Core §6.1, erratum E43"
            "the encrypted element lacks a part or refers outside itself"
            "No setting mends this, so report it to the IdP's vendor: it must name its algorithms, and put the EncryptedKey inside or beside the EncryptedData."
        TooManyEncryptedKeys "too-many-encrypted-keys" "limits.encryptedKeys"
            "the encrypted element has too many keys"
            "Have the IdP encrypt for this SP alone, or raise limits.encryptedKeys."
        TooManyEncryptedAttributes "too-many-encrypted-attributes" "limits.encryptedAttributes"
            "the assertion has too many encrypted attributes"
            "Have the IdP encrypt the whole assertion in place of its parts, or raise limits.encryptedAttributes."
        DecryptionFailed "decryption-failed" "XML Encryption §6.1"
            "the encrypted content could not be used"
            "Most often the IdP encrypts for another certificate than the SP's. The cause is withheld because it would help an attacker; `samlproof verify` shows it."
    }
    Content {
        IssuerMismatch "issuer-mismatch" "Profiles §4.1.4.2, §4.4.4"
            "the issuer is not the configured IdP"
            "Set idp.entityId to the entityID in the IdP's metadata, character for character."
        DestinationMissing "destination-missing" "Bindings §3.4.5.2, §3.5.5.2"
            "a signed message does not say where it was sent"
            "Have the IdP set Destination, or set security.relaxDestinationValidation."
        DestinationMismatch "destination-mismatch" "Core §3.2.1, §3.2.2"
            "the message was sent to another URL"
            "The URL at the IdP must equal the one in the SP's settings. Behind a proxy, that is the public URL."
        ConditionUnknown "condition-unknown" "Core §2.5.1.1"
            "the assertion has a condition that cannot be checked"
            "Have the IdP leave out its custom condition for this SP."
        NotYetValid "not-yet-valid" "Core §2.5.1.2"
            "the assertion is not valid yet"
            "The clocks of the IdP and the SP differ. Synchronise them, or raise security.clockSkew."
        IssuedInFuture "issued-in-future" "Core §1.3.3"
            "the message was issued in the future"
            "The clocks of the IdP and the SP differ. Synchronise them, or raise security.clockSkew."
        Expired "expired" "Core §2.5.1.2, §3.7.1"
            "the message has expired"
            "Start again. If fresh messages expire too, synchronise the clocks of the IdP and the SP."
        AudienceMissing "audience-missing" "Profiles §4.1.4.2"
            "the assertion does not say which SP it is for"
            "Enter the SP's entity ID as the audience at the IdP."
        AudienceMismatch "audience-mismatch" "Core §2.5.1.4"
            "the assertion is for another SP"
            "The audience at the IdP must equal sp.entityId, character for character."
        BearerMissing "bearer-missing" "Profiles §4.1.4.2"
            "the assertion is not meant for browser login"
            "Have the IdP send a Subject with a bearer SubjectConfirmation and its SubjectConfirmationData."
        InResponseToMissing "in-response-to-missing" "Profiles §4.1.4.2"
            "nothing signed ties the message to our request"
            "The IdP must repeat the request's ID in a signed InResponseTo. A login that the IdP started needs idp.allowUnsolicited and its own call."
        InResponseToMismatch "in-response-to-mismatch" "Profiles §4.1.4.3"
            "the message answers another request"
            "It may come from another tab or an earlier attempt. Keep pending requests by their ID, and start again."
        InResponseToUnexpected "in-response-to-unexpected" "Profiles §4.1.5"
            "the message answers an unknown or expired request"
            "Start the login at the SP, not from a bookmark or the IdP's dashboard. If it was started there, the cookie of the pending login did not come back: it needs SameSite=None, HTTPS, and the same host name at the start and the end."
        RecipientMismatch "recipient-mismatch" "Profiles §4.1.4.3"
            "the assertion is to be delivered to another URL"
            "The recipient at the IdP must equal sp.assertionConsumerService.url. Behind a proxy, that is the public URL."
        ExpiryMissing "expiry-missing" "Profiles §4.1.4.2"
            "the assertion could be delivered for ever"
            "The IdP must set NotOnOrAfter on the SubjectConfirmationData."
        ConfirmationNotYetValid "confirmation-not-yet-valid" "Core §2.4.1.2"
            "the time to deliver the assertion has not begun"
            "The clocks of the IdP and the SP differ. Synchronise them, or raise security.clockSkew."
        ConfirmationExpired "confirmation-expired" "Profiles §4.1.4.3"
            "the time to deliver the assertion has passed"
            "Start again. If fresh logins expire too, synchronise the clocks of the IdP and the SP."
        AuthnStatementMissing "authn-statement-missing" "Profiles §4.1.4.2"
            "the assertion does not say that the user logged in"
            "Have the IdP include an AuthnStatement."
        SessionExpired "session-expired" "Core §2.7.2"
            "the session that the IdP grants is already over"
            "Log in at the IdP again, or raise its session lifetime."
        AuthnContextMismatch "authn-context-mismatch" "Core §3.3.2.2.1"
            "the user logged in by another method than was asked for"
            "If the method is good enough, add it to security.requestedAuthnContext, or to the options of the login if those asked for one. Otherwise have the IdP offer the method."
        AuthnNotFresh "authn-not-fresh" "Core §3.4.1"
            "the user was not made to log in again"
            "The request had ForceAuthn, and the IdP reused an older session. Let it honour ForceAuthn, or do not ask."
        NameIdMissing "name-id-missing" "security.wantNameId, Profiles §4.4.4.1"
            "the message does not name the user"
            "Have the IdP send a NameID. If an attribute identifies the user at login, turn off security.wantNameId."
        SubjectMismatch "subject-mismatch" "Core §3.4.1.4"
            "another user logged in than was asked for"
            "The user must log out at the IdP and log in with the requested account."
        AttributesMissing "attributes-missing" "security.wantAttributeStatement"
            "the assertion has no attributes"
            "Have the IdP release attributes to this SP, or turn off security.wantAttributeStatement."
        AttributeRepeated "attribute-repeated" "security.allowRepeatAttributeName"
            "two attributes have the same name"
            "Have the IdP send each name once, or set security.allowRepeatAttributeName to true, which merges the values of one Name."
        ScopeMismatch "scope-mismatch" "Subject Identifier Attributes §3.5.2"
            "an attribute speaks for a domain that is not this IdP's"
            "If the domain is the IdP's, have it added to the metadata as a shibmd:Scope, or list it in idp.scopes."
        LogoutTooOld "logout-too-old" "security.logoutMaxAge"
            "the logout message is too old"
            "Log out again. If fresh messages are too old as well, synchronise the clocks of the IdP and the SP, or raise security.logoutMaxAge."
    }
    Replay {
        Replayed "replayed" "Profiles §4.1.4.5"
            "the message has been used before"
            "Probably the Back button or a reload. Send a user who is signed in onward, and others to log in again."
        StoreUnavailable "store-unavailable" "Profiles §4.1.4.5"
            "the replay store could not record the message"
            "Without the store a message could be used twice, so none is accepted. Bring the store back, or make it larger."
    }
    Metadata {
        MetadataUrlForbidden "metadata-url-forbidden" "idp.metadataAllowAddresses"
            "metadata may not be fetched from there"
            "Use an https URL on a public address. The operator can allow another address with idp.metadataAllowAddresses, or --allow-address on the command line."
        MetadataUnavailable "metadata-unavailable" "Metadata §4.1"
            "the metadata could not be downloaded"
            "Check the URL, and that this machine can reach it without a proxy. With idp.metadataCacheFile, the last good copy stands in."
        MetadataTooLarge "metadata-too-large" "limits.entityBytes, limits.aggregateBytes"
            "the metadata is too large"
            "If it is real, raise limits.entityBytes for one entity, or limits.aggregateBytes for a federation's file."
        NotMetadata "not-metadata" "Metadata §2.3"
            "the document is not SAML metadata"
            "Download the IdP's metadata again. A login page or an error page may have been saved in its place."
        MetadataNotSigned "metadata-not-signed" "Metadata §3"
            "the metadata has no signature"
            "A certificate is pinned for this metadata. Get the signed version from its publisher."
        MetadataIdpMissing "metadata-idp-missing" "Metadata §2.4.3"
            "the metadata does not describe that SAML 2.0 identity provider"
            "Check the entity ID, which is compared exactly, and that this is the IdP's metadata and not the SP's."
        MetadataIdpAmbiguous "metadata-idp-ambiguous" "Metadata §2.3.1"
            "the metadata describes several identity providers"
            "Choose one by its entity ID: idp.entityId in settings, or --entity-id on the command line."
        MetadataExpired "metadata-expired" "Metadata §2.3.1, §2.3.2"
            "the metadata has expired"
            "Download it again. If a fresh copy has expired too, tell its publisher and check this machine's clock."
    }
}
