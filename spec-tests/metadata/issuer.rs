//! A certificate authority for tests, with DER of its own.

use samlproof::crypto::{Certificate, SignatureAlgorithm, Signer};

use crate::support::KeyPair;

fn encoded(tag: u8, parts: &[&[u8]]) -> Vec<u8> {
    let content = parts.concat();
    let length = match u16::try_from(content.len()).unwrap().to_be_bytes() {
        [0, short @ ..0x80] => vec![short],
        [0, one] => vec![0x81, one],
        [high, low] => vec![0x82, high, low],
    };
    [&[tag], &length[..], &content].concat()
}

/// The first element of `der`, and its content.
fn first(der: &[u8]) -> (&[u8], &[u8]) {
    let (header, length) = match der[1] {
        0x81 => (3, usize::from(der[2])),
        0x82 => (4, usize::from(u16::from_be_bytes([der[2], der[3]]))),
        short => (2, usize::from(short)),
    };
    (&der[..header + length], &der[header..header + length])
}

/// The content of field `number` of a constructed element, and the whole field.
pub fn field(der: &[u8], number: usize) -> (&[u8], &[u8]) {
    let rest = (0..number).fold(first(der).1, |rest, _| &rest[first(rest).0.len()..]);
    (first(rest).1, first(rest).0)
}

/// The SubjectPublicKeyInfo.
pub fn public_key(certificate: &Certificate) -> &[u8] {
    field(field(certificate.der(), 0).1, 6).1
}

/// A certificate for the key of `subject` that the RSA key of `issuer` has signed, each with its common name.
pub fn issue(subject: (&str, &KeyPair), issuer: (&str, &KeyPair), is_ca: Option<bool>) -> KeyPair {
    let name = |name: &str| {
        let attribute = encoded(0x30, &[b"\x06\x03\x55\x04\x03", &encoded(0x0C, &[name.as_bytes()])]);
        encoded(0x30, &[&encoded(0x31, &[&attribute])])
    };
    let extensions = is_ca.map(|is_ca| {
        let value = encoded(0x04, &[&encoded(0x30, &[if is_ca { b"\x01\x01\xFF" } else { b"" }])]);
        encoded(0xA3, &[&encoded(0x30, &[&encoded(0x30, &[b"\x06\x03\x55\x1D\x13\x01\x01\xFF", &value])])])
    });
    let algorithm = b"\x30\x0D\x06\x09\x2A\x86\x48\x86\xF7\x0D\x01\x01\x0B\x05\x00";
    let validity = encoded(0x30, &[b"\x17\x0D200101000000Z", b"\x17\x0D450101000000Z"]);
    let (version_and_serial, key) = (b"\xA0\x03\x02\x01\x02\x02\x01\x01", public_key(&subject.1.1));
    let body = encoded(
        0x30,
        &[
            version_and_serial,
            algorithm,
            &name(issuer.0),
            &validity,
            &name(subject.0),
            key,
            &extensions.unwrap_or_default(),
        ],
    );
    let signature = issuer.1.0.sign(SignatureAlgorithm::RsaSha256, &body).unwrap();
    let der = encoded(0x30, &[&body, algorithm, &encoded(0x03, &[&[0], &signature])]);
    (subject.1.0.clone(), Certificate::parse(der).unwrap())
}
