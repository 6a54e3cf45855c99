//! The rule table: every reason to refuse, declared once.
//!
//! Validation, `samlproof explain`, the demo's page, the web layer and `docs/rules.md` all derive from it. It is a macro
//! because every layer refuses in its terms, while its checks need the layers above: [`code`](super::code) expands the
//! texts, and `protocol::rules` expands the checks.
//!
//! | Part of a row | Meaning |
//! |---|---|
//! | `Name = N "code" "fault"` | The variant, its number, and its texts. A released number never changes, so a new rule takes the next free one. |
//! | `for` | The messages that it concerns |
//! | `source` | The section of a specification. Without it, the setting is the source. |
//! | `status` | The HTTP status, if it is not 400 |
//! | `by` | Its checks, which run in the order of the table, or `In` the step of the pipeline that raises it |
//! | `setting` | The setting that turns it on or relaxes it |
//! | `when` | When it is in force, if not always |
//! | `hint` | What to fix |
//!
//! For a row with checks, `for` and `when` decide whether they run. The steps `Lookup` and `SignaturePolicy` decide for
//! themselves, so that no slip here can let an unsigned message in. Their `for` and `when` only tell `samlproof explain`
//! and the demo what to list.

macro_rules! rule_table {
    ($expand:ident) => { $expand! {
        Binding "It arrived whole" {
            MessageTooLarge = 0 "message-too-large" "the message is too large"
                for ANY status PAYLOAD_TOO_LARGE by [In(Size)] setting "limits.messageBytes"
                hint "Have the IdP send fewer attributes or groups, or raise limits.messageBytes."
            InflatedTooLarge = 1 "inflated-too-large" "the message in the URL inflates to too many bytes"
                for ANY by [In(Inflate)] setting "limits.inflatedBytes"
                hint "Real Redirect messages take a few kilobytes. If this one is real, use HTTP-POST or raise limits.inflatedBytes."
            MessageMissing = 2 "message-missing" "the request holds no SAML message"
                for ANY source "Bindings §3.4.4, §3.5.4" by [In(Parameters)]
                hint "Pass the untouched form body or query string. A redirect on the way, such as from http to https, drops a POST's body."
            ParameterRepeated = 3 "parameter-repeated" "a SAML parameter comes twice"
                for ANY source "Bindings §3.4.4.1, §3.5.4" by [In(Parameters)]
                hint "A request carries one message, with each parameter once. Look for a proxy or link that appends parameters."
            Base64Invalid = 4 "base64-invalid" "the message is not valid base64"
                for ANY source "Bindings §3.4.4.1, §3.5.4" by [In(Base64)]
                hint "Pass the value as the IdP sent it: whole, and URL-decoded exactly once."
            DeflateInvalid = 5 "deflate-invalid" "the message in the URL is not DEFLATE data"
                for ANY source "Bindings §3.4.4.1" by [In(Inflate)]
                hint "The URL may have been cut short, or the IdP uses the encoding of HTTP-POST in a URL."
        }
        Xml "Its XML is safe to read" {
            EncodingInvalid = 6 "encoding-invalid" "the bytes are not text in a known encoding"
                for ANY source "XML §4.3.3" by [In(Parse)]
                hint "Save a file as UTF-8, or declare its encoding in its first line. A compressed message belongs to HTTP-Redirect, not to HTTP-POST."
            XmlMalformed = 7 "xml-malformed" "the XML is not well-formed"
                for ANY source "XML §2.1" by [In(Parse)]
                hint "It was cut short or edited on the way, or is not XML at all. If it arrives as the sender wrote it, the sender must mend the place that is named."
            DtdForbidden = 8 "dtd-forbidden" "the XML has a document type declaration"
                for ANY source "saml2int SDP-G03" by [In(Parse)]
                hint "SAML never needs a DOCTYPE. This may be an HTML page in place of the XML, or an attack."
            InstructionForbidden = 9 "instruction-forbidden" "the XML holds a processing instruction"
                for ANY source "samlproof" by [In(Parse)]
                hint "SAML never needs one, and they have been used to cut signed values short. Have the sender leave it out."
            NestingTooDeep = 10 "nesting-too-deep" "elements are nested too deeply"
                for ANY by [In(Parse)] setting "limits.depth"
                hint "Real messages have about ten levels. If this one is real, raise limits.depth, to 128 at most."
            TooManyAttributes = 11 "too-many-attributes" "an element has too many XML attributes"
                for ANY by [In(Parse)] setting "limits.attributes"
                hint "Real elements have about ten. If this one is real, raise limits.attributes."
            TooManyNamespaces = 12 "too-many-namespaces" "too many namespace declarations are in scope"
                for ANY by [In(Parse)] setting "limits.namespaces"
                hint "Real messages have about ten. If this one is real, raise limits.namespaces."
            TooManyNodes = 13 "too-many-nodes" "the XML has too many elements and attributes"
                for ANY by [In(Parse)] setting "limits.nodes"
                hint "Have the IdP send fewer attributes or groups, or raise limits.nodes."
            NamespaceTooLong = 14 "namespace-too-long" "a namespace URI or prefix is too long"
                for ANY by [In(Parse)] setting "limits.namespaceBytes"
                hint "Real ones stay under 100 bytes. If this one is real, raise limits.namespaceBytes."
        }
        Structure "It is a valid SAML login" {
            WrongMessageType = 15 "wrong-message-type" "this is another kind of message"
                for ANY source "Profiles §4.1.3.5, §4.4.3" by [In(Routing)]
                hint "Login responses go to the assertion consumer service and logout messages to the single logout service. Check both URLs at the IdP."
            IdpUnknown = 16 "idp-unknown" "the message belongs to no configured IdP"
                for ANY source "samlproof" by [In(Lookup)]
                hint "The request was started for another IdP or SP, or the settings have changed since. Start again."
            IdpAmbiguous = 17 "idp-ambiguous" "the message could belong to several configured IdPs"
                for ANY source "samlproof" by [In(Lookup)]
                hint "Several tenants have this entity ID and key, so only what starts at the SP can tell them apart. Remove the copy, or start there."
            IdpLookupFailed = 18 "idp-lookup-failed" "the IdP could not be looked up"
                for ANY source "samlproof" status SERVICE_UNAVAILABLE by [In(Lookup)]
                hint "The application's resolver failed. Bring back the database or the metadata service behind it."
            PendingExpired = 19 "pending-expired" "the request that this answers has expired"
                for ANSWERS by [In(Lookup)] setting "security.pendingLifetime" when [|cx| cx.asked.is_some()]
                hint "The user stayed too long at the IdP. Start again, or raise security.pendingLifetime."
            UnsolicitedNotAllowed = 20 "unsolicited-not-allowed" "this IdP may not start a login itself"
                for LOGIN source "Profiles §4.1.5" by [In(Lookup), Login(login::solicited)] setting "idp.allowUnsolicited"
                when [|cx| cx.asked.is_none() && !cx.parties.idp.fields.allow_unsolicited]
                hint "Start the login at the SP, not from the IdP's dashboard. Or set idp.allowUnsolicited to true, which gives up the protection against login CSRF."
            DuplicateId = 21 "duplicate-id" "two elements have the same ID"
                for ANY source "Core §1.3.4" by [In(Layout)]
                hint "A copied element is the mark of signature wrapping. If the IdP really sends this, it must give each element its own ID."
            SchemaInvalid = 22 "schema-invalid" "the XML breaks the SAML schema"
                for ANY source "Core §1.2" by [In(Schema)] setting "security.wantXMLValidation"
                hint "The sender must fix the element that is named. No setting accepts missing, repeated or unknown elements."
            VersionUnsupported = 23 "version-unsupported" "the version is not SAML 2.0"
                for ANY source "Core §4.1" by [In(Schema)]
                hint "Set the IdP to SAML 2.0 for this application."
            StatusNotSuccess = 24 "status-not-success" "the IdP reports that the login failed"
                for LOGIN source "Core §3.2.2.2" by [In(Contents)]
                hint "The cause is at the IdP. Look for this status in its log."
            AssertionMissing = 25 "assertion-missing" "the response holds no assertion"
                for LOGIN source "Profiles §4.1.4.2" by [In(Contents)]
                hint "The IdP reports success but says nothing of the user. Check the application's set-up there."
            TooManyAssertions = 26 "too-many-assertions" "the response holds several assertions"
                for LOGIN source "saml2int SDP-IDP10" by [In(Contents)]
                hint "Have the IdP put everything into one assertion. A second one is a known way to smuggle in unsigned claims."
            AssertionMisplaced = 27 "assertion-misplaced" "an assertion stands where none belongs"
                for ANY source "Core §3.3.3" by [In(Layout)]
                hint "A moved assertion is the mark of signature wrapping. No IdP sends this."
        }
        Signature "The IdP signed it" {
            SignatureMissing = 28 "signature-missing" "no signature covers the assertion"
                for LOGIN source "Profiles §4.1.4.5" by [In(SignaturePolicy)]
                hint "Have the IdP sign the response, the assertion or both. Encryption does not show who sent a message."
            ResponseNotSigned = 29 "response-not-signed" "the message as a whole is not signed"
                for ANY by [In(SignaturePolicy)] setting "security.wantMessagesSigned"
                when [signatures::wants_signed_message]
                hint "Have the IdP sign the message, or turn off security.wantMessagesSigned."
            AssertionNotSigned = 30 "assertion-not-signed" "the assertion has no signature of its own"
                for LOGIN by [In(SignaturePolicy)] setting "security.wantAssertionsSigned"
                when [signatures::wants_signed_assertion]
                hint "Have the IdP sign the assertion, or turn off security.wantAssertionsSigned."
            LogoutNotSigned = 31 "logout-not-signed" "the logout message is not signed"
                for LOGOUT source "Profiles §4.4.4" by [In(SignaturePolicy)] setting "idp.allowLegacy"
                when [signatures::wants_signed_logout]
                hint "Have the IdP sign logout messages; Shibboleth needs signRequests and signResponses in its SAML2.Logout profile. Or add \"unsigned-logout\" to idp.allowLegacy, which lets anyone log a user out and needs security.wantMessagesSigned off."
            SignatureMisplaced = 32 "signature-misplaced" "a signature stands where none belongs"
                for ANY source "Core §5.4.1" by [In(Layout)]
                hint "Only the message and its assertion may be signed, once each. Anything else is the mark of signature wrapping."
            SignatureReferenceInvalid = 33 "signature-reference-invalid" "the signature does not refer to the element that holds it"
                for ANY source "Core §5.4.2, erratum E91" by [In(XmlSignature)]
                hint "A SAML signature has one Reference, to its parent's ID, and no Object. Anything else is the mark of signature wrapping."
            TransformForbidden = 34 "transform-forbidden" "the signature asks for other processing than SAML's"
                for ANY source "Core §5.4.4" by [In(XmlSignature)]
                hint "Have the IdP use the enveloped-signature transform, then exclusive canonicalisation."
            TooManyPrefixes = 35 "too-many-prefixes" "the signature lists too many namespace prefixes"
                for ANY by [In(XmlSignature)] setting "limits.inclusivePrefixes"
                hint "Real lists have a few. If this one is real, raise limits.inclusivePrefixes."
            AlgorithmUnsupported = 36 "algorithm-unsupported" "the algorithm is not supported"
                for ANY source "XML Signature §6, XML Encryption §5"
                by [In(QuerySignature), In(XmlSignature), In(Decrypt)]
                hint "Have the IdP sign with RSA or ECDSA and SHA-256, and encrypt with AES-GCM and RSA-OAEP."
            LegacyNotAllowed = 37 "legacy-not-allowed" "the message needs a weak algorithm or key"
                for ANY by [In(QuerySignature), In(XmlSignature), In(Decrypt)] setting "idp.allowLegacy"
                hint "Have the IdP use a stronger one, or name the weak one in idp.allowLegacy."
            SignerUnknown = 38 "signer-unknown" "the message names another certificate than the configured ones"
                for ANY source "Metadata Interoperability Profile §2.6" by [In(XmlSignature)]
                hint "The IdP may have rotated its key. Download its current metadata for idp.metadataFile, or its certificate for idp.x509cert. Never copy one from a message, which anyone may have written."
            SignatureInvalid = 39 "signature-invalid" "no configured key verifies the signature"
                for ANY source "XML Signature §3.2.2" by [In(QuerySignature), In(XmlSignature)]
                hint "The IdP may have rotated its key: load its current metadata. Otherwise the message was changed on the way."
            DigestMismatch = 40 "digest-mismatch" "the content is not what was signed"
                for ANY source "XML Signature §3.2.1" by [In(XmlSignature)]
                hint "The XML was changed after signing. Even re-indenting it does that: pass on the bytes that the IdP sent."
        }
        Decryption "Any encrypted part opened" {
            AssertionNotEncrypted = 41 "assertion-not-encrypted" "the assertion is not encrypted"
                for LOGIN by [In(SignaturePolicy)] setting "security.wantAssertionsEncrypted"
                when [signatures::wants_encrypted_assertion]
                hint "Give the IdP the SP's certificate and turn on encryption there, or turn off security.wantAssertionsEncrypted."
            NameIdNotEncrypted = 42 "name-id-not-encrypted" "the NameID is not encrypted"
                for LOGIN by [In(Contents)] setting "security.wantNameIdEncrypted"
                when [|cx| cx.security.want_name_id_encrypted]
                hint "Have the IdP encrypt the NameID, or turn off security.wantNameIdEncrypted."
            DecryptionKeyMissing = 43 "decryption-key-missing" "the message is encrypted and the SP has no key"
                for WITH_USER source "Core §6" by [In(Decrypt)]
                hint "Set sp.privateKey to the RSA key of the certificate that the IdP encrypts for, or turn off encryption at the IdP."
            EncryptionMalformed = 44 "encryption-malformed" "the encrypted element lacks a part or refers outside itself"
                for WITH_USER source "Core §6.1, erratum E43" by [In(Decrypt)]
                hint "No setting mends this, so report it to the IdP's vendor: it must name its algorithms, and put the EncryptedKey inside or beside the EncryptedData."
            TooManyEncryptedKeys = 45 "too-many-encrypted-keys" "the encrypted element has too many keys"
                for WITH_USER by [In(Decrypt)] setting "limits.encryptedKeys"
                hint "Have the IdP encrypt for this SP alone, or raise limits.encryptedKeys."
            TooManyEncryptedAttributes = 46 "too-many-encrypted-attributes" "the assertion has too many encrypted attributes"
                for LOGIN by [In(Decrypt)] setting "limits.encryptedAttributes"
                hint "Have the IdP encrypt the whole assertion in place of its parts, or raise limits.encryptedAttributes."
            DecryptionFailed = 47 "decryption-failed" "the encrypted content could not be used"
                for WITH_USER source "XML Encryption §6.1" by [In(Decrypt)]
                hint "Most often the IdP encrypts for another certificate than the SP's. The cause is withheld because it would help an attacker; `samlproof verify` shows it."
            DecryptorUnavailable = 85 "decryptor-unavailable" "the SP's private key could not be reached"
                for WITH_USER source "samlproof" status SERVICE_UNAVAILABLE by [In(Decrypt)]
                hint "The message is not at fault. Bring back the KMS or HSM that holds the key, and the SP's access to it."
        }
        Content "It is for this site, and fresh" {
            IssuerMismatch = 48 "issuer-mismatch" "the issuer is not the configured IdP"
                for ANY source "Profiles §4.1.4.2, §4.4.4"
                by [Login(|cx, login| header::is_idp(cx, Some(&login.assertion.issuer))), Header(header::issuer)]
                hint "Set idp.entityId to the entityID in the IdP's metadata, character for character."
            DestinationMissing = 49 "destination-missing" "a signed message does not say where it was sent"
                for ANY source "Bindings §3.4.5.2, §3.5.5.2"
                by [Header(header::has_destination), Logout(logout::is_addressed)]
                setting "security.relaxDestinationValidation" when [|cx| !cx.security.relax_destination_validation]
                hint "Have the IdP set Destination, or set security.relaxDestinationValidation."
            DestinationMismatch = 50 "destination-mismatch" "the message was sent to another URL"
                for ANY source "Core §3.2.1, §3.2.2" by [Header(header::destination)]
                hint "The URL at the IdP must equal the one in the SP's settings. Behind a proxy, that is the public URL."
            ConditionUnknown = 51 "condition-unknown" "the assertion has a condition that cannot be checked"
                for LOGIN source "Core §2.5.1.1" by [Login(login::known_conditions)]
                hint "Have the IdP leave out its custom condition for this SP."
            NotYetValid = 52 "not-yet-valid" "the assertion is not valid yet"
                for LOGIN source "Core §2.5.1.2"
                by [Login(|cx, login| cx.has_begun("NotBefore", login.conditions().and_then(|all| all.not_before)))]
                setting "security.clockSkew"
                hint "The clocks of the IdP and the SP differ. Synchronise them, or raise security.clockSkew."
            IssuedInFuture = 53 "issued-in-future" "the message was issued in the future"
                for ANY source "Core §1.3.3"
                by [Login(|cx, login| cx.has_begun("IssueInstant", Some(login.assertion.issue_instant))),
                    Logout(|cx, logout| cx.has_begun("IssueInstant", Some(logout.header.issue_instant)))]
                setting "security.clockSkew"
                hint "The clocks of the IdP and the SP differ. Synchronise them, or raise security.clockSkew."
            LogoutTooOld = 74 "logout-too-old" "the logout message is too old"
                for LOGOUT by [Header(logout::age)] setting "security.logoutMaxAge"
                hint "Log out again. If fresh messages are too old as well, synchronise the clocks of the IdP and the SP, or raise security.logoutMaxAge."
            Expired = 54 "expired" "the message has expired"
                for WITH_USER source "Core §2.5.1.2, §3.7.1"
                by [Login(login::unexpired), Logout(|cx, logout| cx.has_not_ended(logout.not_on_or_after))]
                setting "security.clockSkew"
                hint "Start again. If fresh messages expire too, synchronise the clocks of the IdP and the SP."
            AudienceMissing = 55 "audience-missing" "the assertion does not say which SP it is for"
                for LOGIN source "Profiles §4.1.4.2" by [Login(login::has_audience)]
                hint "Enter the SP's entity ID as the audience at the IdP."
            AudienceMismatch = 56 "audience-mismatch" "the assertion is for another SP"
                for LOGIN source "Core §2.5.1.4" by [Login(login::audiences)]
                hint "The audience at the IdP must equal sp.entityId, character for character."
            BearerMissing = 57 "bearer-missing" "the assertion is not meant for browser login"
                for LOGIN source "Profiles §4.1.4.2" by [Login(confirmation::present)]
                hint "Have the IdP send a Subject with a bearer SubjectConfirmation and its SubjectConfirmationData."
            InResponseToMissing = 58 "in-response-to-missing" "nothing signed ties the message to our request"
                for ANSWERS source "Profiles §4.1.4.2"
                by [Bearer(confirmation::tied_to_request), Logout(logout::tied_to_request)]
                when [|cx| cx.asked.is_some()]
                hint "The IdP must repeat the request's ID in a signed InResponseTo. A login that the IdP started needs idp.allowUnsolicited and its own call."
            InResponseToMismatch = 59 "in-response-to-mismatch" "the message answers another request"
                for ANSWERS source "Profiles §4.1.4.3"
                by [Bearer(confirmation::in_response_to), Header(header::in_response_to)] when [|cx| cx.asked.is_some()]
                hint "It may come from another tab or an earlier attempt. Keep pending requests by their ID, and start again."
            InResponseToUnexpected = 60 "in-response-to-unexpected" "the message answers an unknown or expired request"
                for ANSWERS source "Profiles §4.1.5"
                by [Login(confirmation::answer_no_request), Header(header::in_response_to)]
                when [|cx| cx.asked.is_none()]
                hint "Start the login at the SP, not from a bookmark or the IdP's dashboard. If it was started there, the cookie of the pending login did not come back: it needs SameSite=None, HTTPS, and the same host name at the start and the end."
            RecipientMismatch = 61 "recipient-mismatch" "the assertion is to be delivered to another URL"
                for LOGIN source "Profiles §4.1.4.3" by [Bearer(confirmation::recipient)]
                hint "The recipient at the IdP must equal sp.assertionConsumerService.url. Behind a proxy, that is the public URL."
            ExpiryMissing = 62 "expiry-missing" "the assertion could be delivered for ever"
                for LOGIN source "Profiles §4.1.4.2"
                by [Bearer(|_, _, data| require(data.not_on_or_after.is_some(), "NotOnOrAfter", "none"))]
                hint "The IdP must set NotOnOrAfter on the SubjectConfirmationData."
            ConfirmationNotYetValid = 63 "confirmation-not-yet-valid" "the time to deliver the assertion has not begun"
                for LOGIN source "Core §2.4.1.2" by [Bearer(|cx, _, data| cx.has_begun("NotBefore", data.not_before))]
                setting "security.clockSkew"
                hint "The clocks of the IdP and the SP differ. Synchronise them, or raise security.clockSkew."
            ConfirmationExpired = 64 "confirmation-expired" "the time to deliver the assertion has passed"
                for LOGIN source "Profiles §4.1.4.3" by [Bearer(|cx, _, data| cx.has_not_ended(data.not_on_or_after))]
                setting "security.clockSkew"
                hint "Start again. If fresh logins expire too, synchronise the clocks of the IdP and the SP."
            AuthnStatementMissing = 65 "authn-statement-missing" "the assertion does not say that the user logged in"
                for LOGIN source "Profiles §4.1.4.2" by [Login(login::has_authn_statement)]
                hint "Have the IdP include an AuthnStatement."
            SessionExpired = 66 "session-expired" "the session that the IdP grants is already over"
                for LOGIN source "Core §2.7.2" by [Login(login::session)] setting "security.clockSkew"
                hint "Log in at the IdP again, or raise its session lifetime."
            AuthnContextMismatch = 67 "authn-context-mismatch" "the user logged in by another method than was asked for"
                for LOGIN source "Core §3.3.2.2.1" by [Login(login::method)] setting "security.requestedAuthnContext"
                when [|cx| cx.requested_context().is_some()]
                hint "If the method is good enough, add it to security.requestedAuthnContext, or to the options of the login if those asked for one. Otherwise have the IdP offer the method."
            AuthnNotFresh = 68 "authn-not-fresh" "the user was not made to log in again"
                for LOGIN source "Core §3.4.1" by [Login(login::freshness)]
                when [|cx| cx.asked.is_some_and(|asked| asked.fresh_since.is_some())]
                hint "The request had ForceAuthn, and the IdP reused an older session. Let it honour ForceAuthn, or do not ask."
            NameIdMissing = 69 "name-id-missing" "the message does not name the user"
                for WITH_USER source "security.wantNameId, Profiles §4.4.4.1"
                by [Login(|_, login| login::names_user(login.name_id.as_ref())), Logout(logout::name_id)]
                setting "security.wantNameId" when [|cx| cx.security.want_name_id || !cx.is_login()]
                hint "Have the IdP send a NameID. If an attribute identifies the user at login, turn off security.wantNameId."
            SubjectMismatch = 70 "subject-mismatch" "another user logged in than was asked for"
                for LOGIN source "Core §3.4.1.4" by [Login(login::subject)]
                when [|cx| cx.asked.is_some_and(|asked| asked.subject.is_some())]
                hint "The user must log out at the IdP and log in with the requested account."
            AttributesMissing = 71 "attributes-missing" "the assertion has no attributes"
                for LOGIN by [Login(login::has_attributes)] setting "security.wantAttributeStatement"
                when [|cx| cx.security.want_attribute_statement]
                hint "Have the IdP release attributes to this SP, or turn off security.wantAttributeStatement."
            AttributeRepeated = 72 "attribute-repeated" "two attributes have the same name"
                for LOGIN by [Login(login::distinct_attributes)] setting "security.allowRepeatAttributeName"
                when [|cx| !cx.security.allow_repeat_attribute_name]
                hint "Have the IdP send each name once, or set security.allowRepeatAttributeName to true, which merges the values of one Name."
            ScopeMismatch = 73 "scope-mismatch" "an attribute speaks for a domain that is not this IdP's"
                for LOGIN source "Subject Identifier Attributes §3.5.2" by [Login(scope::within_scopes)]
                setting "idp.scopes, idp.allowAnyScope" when [|cx| cx.parties.idp.scopes().is_some()]
                hint "If the domain is the IdP's, have it added to the metadata as a shibmd:Scope, or list it in idp.scopes."
        }
        Replay "It was never used before" {
            Replayed = 75 "replayed" "the message has been used before"
                for ANY source "Profiles §4.1.4.5" by [In(Store)]
                hint "Probably the Back button or a reload. Send a user who is signed in onward, and others to log in again."
            StoreUnavailable = 76 "store-unavailable" "the replay store could not record the message"
                for ANY source "Profiles §4.1.4.5" status SERVICE_UNAVAILABLE by [In(Store)]
                hint "Without the store a message could be used twice, so none is accepted. Bring the store back, or make it larger."
        }
        Metadata "The IdP's metadata was read" {
            MetadataUrlForbidden = 77 "metadata-url-forbidden" "metadata may not be fetched from there"
                for METADATA by [In(Metadata)] setting "idp.metadataAllowAddresses"
                hint "Use an https URL on a public address. The operator can allow another address with idp.metadataAllowAddresses."
            MetadataUnavailable = 78 "metadata-unavailable" "the metadata could not be downloaded"
                for METADATA source "Metadata §4.1" by [In(Metadata)]
                hint "Check the URL, and that this machine can reach it, if need be through a proxy. A TLS server must send its whole chain, and a private authority goes in idp.metadataTlsRoots. With idp.metadataCacheFile, the last good copy stands in."
            MetadataTooLarge = 79 "metadata-too-large" "the metadata is too large"
                for METADATA by [In(Metadata)] setting "limits.entityBytes, limits.aggregateBytes"
                hint "If it is real, raise limits.entityBytes for one entity, or limits.aggregateBytes for a federation's file."
            NotMetadata = 80 "not-metadata" "the document is not SAML metadata"
                for METADATA source "Metadata §2.3" by [In(Metadata)]
                hint "Download the IdP's metadata again. A login page or an error page may have been saved in its place."
            MetadataNotSigned = 81 "metadata-not-signed" "the metadata has no signature"
                for METADATA source "Metadata §3" by [In(Metadata)]
                hint "A certificate is pinned for this metadata. Get the signed version from its publisher."
            MetadataIdpMissing = 82 "metadata-idp-missing" "the metadata does not describe that SAML 2.0 identity provider"
                for METADATA source "Metadata §2.4.3" by [In(Metadata)]
                hint "Check the entity ID, which is compared exactly, and that this is the IdP's metadata and not the SP's."
            MetadataIdpAmbiguous = 83 "metadata-idp-ambiguous" "the metadata describes several identity providers"
                for METADATA source "Metadata §2.3.1" by [In(Metadata)]
                hint "Choose one by its entity ID, in idp.entityId."
            MetadataExpired = 84 "metadata-expired" "the metadata has expired"
                for METADATA source "Metadata §2.3.1, §2.3.2" by [In(Metadata)]
                hint "Download it again. If a fresh copy has expired too, tell its publisher and check this machine's clock."
        }
        BackChannel "The IdP was reached" {
            BindingNotAllowed = 100 "binding-not-allowed" "the SP does not take this message by that binding"
                for TRANSPORT by [In(BackChannel)] setting "sp.assertionConsumerService.binding"
                hint "Give the IdP the SP's current metadata, or change sp.assertionConsumerService.binding. To take both bindings, add one to sp.otherAssertionConsumerServices."
            ArtifactInvalid = 101 "artifact-invalid" "the value is no SAML 2.0 artifact"
                for TRANSPORT source "Bindings §3.6.4" by [In(BackChannel)]
                hint "Pass SAMLart whole, and URL-decoded once. The types 1 and 2 belong to SAML 1: set the IdP to SAML 2.0."
            ArtifactSourceMismatch = 102 "artifact-source-mismatch" "the artifact is from another IdP than the one that was asked"
                for TRANSPORT source "Bindings §3.6.4" by [In(BackChannel)]
                hint "An artifact names its IdP by the SHA-1 of the entity ID. Check that idp.entityId is exactly the IdP's own, and start again."
            ArtifactEndpointUnknown = 103 "artifact-endpoint-unknown" "the IdP has no artifact resolution service with that index"
                for TRANSPORT source "Bindings §3.6.4" by [In(BackChannel)] setting "idp.artifactResolutionService"
                hint "Load the IdP's current metadata, or add the URL with that index to idp.artifactResolutionService."
            BackChannelForbidden = 104 "back-channel-forbidden" "the IdP may not be called there"
                for TRANSPORT status BAD_GATEWAY by [In(BackChannel)] setting "idp.backChannel.allowAddresses"
                hint "If the IdP really is on a private network, add its address to idp.backChannel.allowAddresses."
            BackChannelTlsFailed = 105 "back-channel-tls-failed" "TLS with the IdP failed"
                for TRANSPORT source "Bindings §3.1.2" status BAD_GATEWAY by [In(BackChannel)]
                hint "The IdP must speak TLS 1.2 or 1.3 at that port. If it wants a client certificate, set idp.backChannel.clientKey and idp.backChannel.clientCert."
            BackChannelTimeout = 106 "back-channel-timeout" "the IdP did not answer in time"
                for TRANSPORT status GATEWAY_TIMEOUT by [In(BackChannel)] setting "idp.backChannel.timeout"
                hint "Check that the IdP is up, and that no firewall drops the SP's connections to it. If it is only slow, raise idp.backChannel.timeout."
            BackChannelFailed = 107 "back-channel-failed" "the call to the IdP failed"
                for TRANSPORT source "Bindings §3.2.3" status BAD_GATEWAY by [In(BackChannel)]
                hint "Check that the SP can reach this URL, and look for the request in the IdP's log. Redirects are not followed."
            SoapFault = 108 "soap-fault" "the IdP answers with a SOAP fault"
                for TRANSPORT source "Bindings §3.2.3.3" status BAD_GATEWAY by [In(BackChannel)]
                hint "The IdP refused the SP's request, and its log says why. Most often it lacks the SP's current metadata, with the certificate that signs."
            SoapHeaderNotUnderstood = 109 "soap-header-not-understood" "the SOAP envelope has a header that must be understood"
                for TRANSPORT source "SOAP §4.2.3, Bindings §3.2.2.2" by [In(BackChannel)]
                hint "SAML needs no SOAP header. Have the IdP leave this one out, such as by turning off WS-Security for this SP."
            ArtifactNotResolved = 110 "artifact-not-resolved" "the IdP gives no Response for the artifact"
                for TRANSPORT source "Core §3.5.3" by [In(BackChannel)]
                hint "The artifact has expired or was used, or the IdP does not accept the SP's signature. Start again, and check that the IdP has the SP's current metadata."
        }
        Web "Its request was served" {
            RequestInvalid = 111 "request-invalid" "the request is not one that the route takes"
                for HTTP source "samlproof" by [In(Http)]
                hint "Check the link that led here. Its return_to must be a local path or on sp.allowedReturnOrigins, with several IdPs it must choose one, and it must be opened as a page."
            MethodNotAllowed = 112 "method-not-allowed" "the route does not take this method"
                for HTTP source "RFC 9110 §15.5.6" status METHOD_NOT_ALLOWED by [In(Http)]
                hint "Use one of the methods in the answer's Allow header."
            LogoutCrossOrigin = 113 "logout-cross-origin" "a page of another origin tried to log the user out"
                for HTTP source "samlproof" status FORBIDDEN by [In(Http)]
                hint "Post the logout form from the site's own pages. Other sites can link to the logout route, which then asks the user."
            SessionsUnavailable = 114 "sessions-unavailable" "the sessions could not be read or written"
                for HTTP source "samlproof" status SERVICE_UNAVAILABLE by [In(Http)]
                hint "Bring back the store that keeps the sessions, or make it larger. With tower-sessions, check that its layer goes around the routes."
            SpFailed = 115 "sp-failed" "the SP could not make a message or a token"
                for HTTP source "samlproof" status INTERNAL_SERVER_ERROR by [In(Http)]
                hint "Add the setting that the cause names, or bring back the service that holds the SP's key."
        }
        Gateway "The gateway let it through" {
            Malformed = 116 "malformed" "the proxy did not describe the request"
                for HTTP source "samlproof" by [In(Http)]
                hint "Print the proxy's configuration again with `samlproof proxy-config`."
            UnknownHost = 117 "unknown-host" "the gateway does not protect this host"
                for HTTP status FORBIDDEN by [In(Http)] setting "sp.allowedReturnOrigins"
                hint "To protect it, put its origin in sp.allowedReturnOrigins, within gateway.cookieDomain."
            ForgedHeader = 118 "forged-header" "the request has a header that could pass for the gateway's"
                for HTTP source "samlproof" status FORBIDDEN by [In(Http)]
                hint "The proxy must remove this header."
            NoRule = 119 "no-rule" "no rule covers the request"
                for HTTP status FORBIDDEN by [In(Http)] setting "gateway.rules"
                hint "If the address is meant to be open, add a rule for it, or one for the path /."
            LoginNeeded = 120 "login-needed" "the request needs a login, and has none"
                for HTTP status UNAUTHORIZED by [In(Http)] setting "gateway.rules"
                hint "A browser that asks for a page is sent to log in. A script cannot follow that way, so it must reload its page."
            NotAllowed = 121 "not-allowed" "the rule does not admit this user"
                for HTTP status FORBIDDEN by [In(Http)] setting "gateway.rules"
                hint "Give the user one of the rule's groups or attributes at the IdP, and have them log in again."
            HeadersTooLarge = 122 "headers-too-large" "the headers that describe the user are too large"
                for HTTP status FORBIDDEN by [In(Http)] setting "gateway.headers.maxBytes"
                hint "Limit the groups with gateway.identity.passGroups, or raise gateway.headers.maxBytes."
            UserNameMissing = 123 "user-name-missing" "the login lacks the value that names the user"
                for HTTP status FORBIDDEN by [In(Http)] setting "gateway.identity.user"
                hint "Have the IdP send what gateway.identity.user names, or set that to an attribute that it sends."
            GroupsOverage = 124 "groups-overage" "the IdP sent none of a user's groups, as there are too many"
                for HTTP source "samlproof" status FORBIDDEN by [In(Http)]
                hint "In Entra ID, send only the groups that are assigned to the application. Until then the user logs in, and each rule on groups keeps them out."
            Busy = 125 "busy" "too many logins are being worked on"
                for HTTP status SERVICE_UNAVAILABLE by [In(Http)] setting "gateway.maxConcurrentLogins"
                hint "If this is no attack, add a node, or raise gateway.maxConcurrentLogins and gateway.maxConnections."
            TooManyLogins = 126 "too-many-logins" "one user has logged in too often"
                for HTTP source "samlproof" status TOO_MANY_REQUESTS by [In(Http)]
                hint "Find what logs this user in again and again, such as a script that keeps no cookies. Other users are not affected."
        }
    } };
}

pub(crate) use rule_table;
