//! Writes a signed aggregate of any size, without holding it in memory.

use std::fs::File;
use std::io::{BufWriter, Seek, Write};
use std::path::Path;

use base64::prelude::*;
use samlproof::crypto::{Certificate, PrivateKey, SignatureAlgorithm, Signer};
use samlproof::metadata::MetadataReader;
use samlproof::{Code, Limits};

use crate::{Result, host};

const ROOT: &str = r#"<md:EntitiesDescriptor xmlns:md="urn:oasis:names:tc:SAML:2.0:metadata" ID="_1" validUntil="2999-01-01T00:00:00Z">"#;
const DS: &str = "http://www.w3.org/2000/09/xmldsig#";

/// The digest is the one that the reader reports for the file. The benchmark has xmlsec1 confirm the smaller file's.
pub fn write(path: &Path, entities: usize, signer: &(PrivateKey, Certificate), member: &Certificate) -> Result<()> {
    let pem = member.to_pem();
    let lines: Vec<_> = pem.lines().filter(|line| !line.starts_with("-----")).collect();
    let template = include_str!("entity.xml").replace("{certificate}", &lines.join("\n"));
    let mut file = BufWriter::new(File::create(path)?);
    write!(file, "{ROOT}{}", signature(&signer.0, &[0; 32])?)?;
    for number in 0..entities {
        file.write_all(template.replace("{host}", &host(number)).as_bytes())?;
    }
    file.write_all(b"</md:EntitiesDescriptor>")?;
    file.rewind()?;

    let mut limits = Limits::default();
    limits.aggregate_bytes = usize::MAX;
    let refusal = MetadataReader::new().limits(limits).signed_by(signer.1.clone()).read_from(File::open(path)?).err();
    let refusal = refusal.filter(|refusal| refusal.code() == Code::DigestMismatch).ok_or("no digest was reported")?;
    let byte = |at| u8::from_str_radix(&refusal.received()[at..at + 2], 16);
    let digest = (0..64).step_by(2).map(byte).collect::<std::result::Result<Vec<_>, _>>()?;
    write!(file, "{ROOT}{}", signature(&signer.0, &digest)?)?;
    Ok(file.flush()?)
}

/// Its SignedInfo is written in canonical form, and its length does not depend on the digest.
fn signature(key: &PrivateKey, digest: &[u8]) -> Result<String> {
    const EXCLUSIVE: &str = "http://www.w3.org/2001/10/xml-exc-c14n#";
    let method = |name: &str, uri: &str| format!(r#"<{name} Algorithm="{uri}"></{name}>"#);
    let info = format!(
        r##"<SignedInfo xmlns="{DS}">{}{}<Reference URI="#_1"><Transforms>{}{}</Transforms>{}<DigestValue>{}</DigestValue></Reference></SignedInfo>"##,
        method("CanonicalizationMethod", EXCLUSIVE),
        method("SignatureMethod", SignatureAlgorithm::RsaSha256.uri()),
        method("Transform", &format!("{DS}enveloped-signature")),
        method("Transform", EXCLUSIVE),
        method("DigestMethod", "http://www.w3.org/2001/04/xmlenc#sha256"),
        BASE64_STANDARD.encode(digest),
    );
    let value = BASE64_STANDARD.encode(key.sign(SignatureAlgorithm::RsaSha256, info.as_bytes())?);
    Ok(format!(r#"<Signature xmlns="{DS}">{info}<SignatureValue>{value}</SignatureValue></Signature>"#))
}
