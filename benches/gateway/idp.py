"""Signs logins quickly. The XML is written in its canonical form, so it is signed as it stands."""

import base64
import hashlib
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, utils

ORIGIN = "https://app.example.com"
SAML = "urn:oasis:names:tc:SAML:2.0"
DSIG = "http://www.w3.org/2000/09/xmldsig#"
C14N = "http://www.w3.org/2001/10/xml-exc-c14n#"


def encoded(data: bytes) -> str:
    return base64.b64encode(data).decode()


def attribute(name: str, *values: str) -> str:
    return f'<Attribute Name="{name}">{"".join(f"<AttributeValue>{it}</AttributeValue>" for it in values)}</Attribute>'


class Idp:
    ENTITY_ID = "https://idp.example.org/metadata"

    def __init__(self, origin: str = ORIGIN) -> None:
        self.origin = origin
        self.key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
        name = x509.Name.from_rfc4514_string("CN=IdP")
        builder = x509.CertificateBuilder(name, name, self.key.public_key(), 1, now, now + timedelta(days=1))
        self.certificate = encoded(builder.sign(self.key, hashes.SHA256()).public_bytes(serialization.Encoding.DER))

    def login(self, number: int, user: str = "", more: str = "") -> str:
        """The form that logs in a user with an address, a name, five groups and any `more` attributes."""
        now, end = ((datetime.now(UTC) + timedelta(minutes=it)).strftime("%Y-%m-%dT%H:%M:%SZ") for it in (0, 5))
        user, acs = user or f"user{number}@example.com", f"{self.origin}/saml/acs"
        head = (
            f'<Assertion xmlns="{SAML}:assertion" ID="_a{number}" IssueInstant="{now}" Version="2.0">'
            f"<Issuer>{self.ENTITY_ID}</Issuer>"
        )
        rest = (
            f'<Subject><NameID>{user}</NameID><SubjectConfirmation Method="{SAML}:cm:bearer">'
            f'<SubjectConfirmationData NotOnOrAfter="{end}" Recipient="{acs}"></SubjectConfirmationData>'
            f"</SubjectConfirmation></Subject><Conditions><AudienceRestriction><Audience>{self.origin}</Audience>"
            f'</AudienceRestriction></Conditions><AuthnStatement AuthnInstant="{now}" SessionIndex="_s{number}">'
            f"<AuthnContext><AuthnContextClassRef>{SAML}:ac:classes:Password</AuthnContextClassRef></AuthnContext>"
            f"</AuthnStatement><AttributeStatement>{attribute('mail', user)}{attribute('displayName', f'User {number}')}"
            f"{attribute('groups', 'staff', 'engineering', 'europe', 'vpn-users', 'wiki-editors')}"
            f"{more}</AttributeStatement></Assertion>"
        )
        response = (
            f'<Response xmlns="{SAML}:protocol" Destination="{acs}" ID="_r{number}" IssueInstant="{now}" Version="2.0">'
            f'<Status><StatusCode Value="{SAML}:status:Success"/></Status>'
            f"{head}{self.signature(f'_a{number}', head + rest)}{rest}</Response>"
        )
        return "SAMLResponse=" + encoded(response.encode()).replace("+", "%2B")

    def signature(self, element_id: str, element: str) -> str:
        info = (
            f'<SignedInfo xmlns="{DSIG}"><CanonicalizationMethod Algorithm="{C14N}"></CanonicalizationMethod>'
            '<SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha256"></SignatureMethod>'
            f'<Reference URI="#{element_id}"><Transforms><Transform Algorithm="{DSIG}enveloped-signature"></Transform>'
            f'<Transform Algorithm="{C14N}"></Transform></Transforms>'
            '<DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"></DigestMethod>'
            f"<DigestValue>{encoded(hashlib.sha256(element.encode()).digest())}</DigestValue></Reference></SignedInfo>"
        )
        halves = utils.decode_dss_signature(self.key.sign(info.encode(), ec.ECDSA(hashes.SHA256())))
        value = encoded(b"".join(half.to_bytes(32) for half in halves))
        return f'<Signature xmlns="{DSIG}">{info}<SignatureValue>{value}</SignatureValue></Signature>'
