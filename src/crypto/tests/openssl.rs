//! Agreement with the `openssl` command, version 3.

use std::process::Command;

use super::*;
use crate::crypto::ecdsa::value::to_der;
use crate::crypto::{Cipher, Decryptor, KeyError, SignatureAlgorithm, Signer, hex, random_bytes};

/// A directory in which `openssl` runs.
struct Openssl(tempfile::TempDir);

impl Openssl {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.0.path().join(name), content).unwrap();
    }

    fn run(&self, arguments: &str) -> Vec<u8> {
        let output = Command::new("openssl").args(arguments.split_whitespace()).current_dir(&self.0).output().unwrap();
        assert!(output.status.success(), "openssl {arguments}: {}", String::from_utf8_lossy(&output.stderr));
        output.stdout
    }

    /// Writes the files `key` and `certificate`, and returns their content.
    fn generate(&self, options: &str) -> [Vec<u8>; 2] {
        let key = self.run(&format!("genpkey {options}"));
        self.write("key", &key);
        let certificate = self.run("req -x509 -key key -subj /O=Test/CN=idp.example");
        self.write("certificate", &certificate);
        [key, certificate]
    }
}

const EC_P256: &str = "-algorithm EC -pkeyopt ec_paramgen_curve:P-256";

fn name(digest: DigestAlgorithm) -> String {
    format!("{digest:?}").to_lowercase()
}

#[test]
#[ignore = "needs openssl"]
fn its_keys_load_and_signatures_agree() {
    let openssl = Openssl::new();
    openssl.write("message", "message");
    for options in [
        "-algorithm RSA -pkeyopt rsa_keygen_bits:1024",
        "-algorithm RSA -pkeyopt rsa_keygen_bits:2048",
        "-algorithm RSA -pkeyopt rsa_keygen_bits:2048 -pkeyopt rsa_keygen_pubexp:3",
        "-algorithm RSA -pkeyopt rsa_keygen_bits:2560",
        "-algorithm RSA -pkeyopt rsa_keygen_bits:4096",
        EC_P256,
        "-algorithm EC -pkeyopt ec_paramgen_curve:P-384",
    ] {
        let [key, pem] = openssl.generate(options);
        let (key, certificate) = (PrivateKey::parse(key).unwrap(), Certificate::parse(&pem).unwrap());
        assert_eq!(certificate.to_pem().as_bytes(), pem);
        assert_eq!(certificate.common_name(), Some("idp.example"));
        assert_eq!(
            Certificate::parse(openssl.run("x509 -in certificate -trustout -addtrust serverAuth")).unwrap(),
            certificate
        );
        for conversion in ["pkey -traditional", "pkey -outform DER", "pkcs8 -topk8 -nocrypt -outform DER"] {
            assert!(PrivateKey::parse(openssl.run(&format!("{conversion} -in key"))).unwrap().matches(&certificate));
        }
        let kind = key.key_kind();
        let is_plain = |algorithm: &SignatureAlgorithm| PrivateKey::signs(kind, *algorithm) && !algorithm.is_pss();
        for algorithm in SignatureAlgorithm::ALL.into_iter().filter(is_plain) {
            let digest = name(algorithm.digest());
            let theirs = openssl.run(&format!("dgst -{digest} -sign key message"));
            assert!(certificate.verify_der_or_raw(algorithm, b"message", &theirs), "{kind} {algorithm:?}");
            if matches!(kind, KeyKind::Rsa { .. }) {
                assert_eq!(key.sign_even_if_weak(algorithm, b"message").unwrap(), theirs);
            } else {
                openssl.write("ours", to_der(&key.sign(algorithm, b"message").unwrap()).unwrap());
                openssl.run(&format!("dgst -{digest} -prverify key -signature ours message"));
            }
        }
    }
    assert!(PrivateKey::parse(openssl.run("ecparam -name prime256v1 -genkey")).is_ok());
}

#[test]
#[ignore = "needs openssl"]
fn it_reads_our_keys_and_certificates() {
    let openssl = Openssl::new();
    for Identity { key, certificate } in identities() {
        openssl.write("key", key.to_pem());
        openssl.write("certificate", certificate.to_pem());
        openssl.run("verify -x509_strict -check_ss_sig -CAfile certificate certificate");
        assert_eq!(openssl.run("pkey -in key -pubout"), openssl.run("x509 -in certificate -noout -pubkey"));
        let facts = String::from_utf8(openssl.run("x509 -in certificate -noout -enddate -fingerprint -sha1")).unwrap();
        assert!(facts.contains("Jan  1 00:00:00 2100 GMT"));
        assert!(facts.replace(':', "").to_lowercase().contains(&certificate.fingerprint(DigestAlgorithm::Sha1)));
    }
}

#[test]
#[ignore = "needs openssl"]
fn key_transport_agrees() {
    let Identity { key, certificate } = &*RSA_2048;
    let openssl = Openssl::new();
    openssl.write("key", key.to_pem());
    openssl.write("secret", [7; 32]);
    for transport in oaep_transports().chain([KeyTransport::Rsa1_5]) {
        let padding = transport.oaep_hashes().map_or("pkcs1".into(), |(digest, mask)| {
            format!("oaep -pkeyopt rsa_oaep_md:{} -pkeyopt rsa_mgf1_md:{}", name(digest), name(mask))
        });
        let command = format!("pkeyutl -inkey key -pkeyopt rsa_padding_mode:{padding}");
        openssl.write("ours", certificate.wrap_key(transport, &[7; 32]).unwrap());
        assert_eq!(openssl.run(&format!("{command} -decrypt -in ours")), [7; 32]);
        let theirs = openssl.run(&format!("{command} -encrypt -in secret"));
        assert_eq!(key.unwrap_key(transport, b"", &theirs).unwrap(), [7; 32]);
        if transport != KeyTransport::Rsa1_5 {
            let labelled = openssl.run(&format!("{command} -pkeyopt rsa_oaep_label:00ff -encrypt -in secret"));
            assert_eq!(key.unwrap_key(transport, &[0, 0xFF], &labelled).unwrap(), [7; 32]);
        }
    }
}

#[test]
#[ignore = "needs openssl"]
fn cbc_agrees() {
    let openssl = Openssl::new();
    openssl.write("plain", [b'x'; 50]);
    for (cipher, name) in [
        (Cipher::Aes128Cbc, "aes-128-cbc"),
        (Cipher::Aes192Cbc, "aes-192-cbc"),
        (Cipher::Aes256Cbc, "aes-256-cbc"),
        (Cipher::TripleDesCbc, "des-ede3-cbc"),
    ] {
        let key = random_bytes(cipher.key_len()).unwrap();
        let ours = cipher.encrypt(&key, &[b'x'; 50]).unwrap();
        let (iv, body) = ours.split_at(cipher.iv_len());
        assert_eq!(openssl.run(&format!("enc -{name} -K {} -iv {} -in plain", hex(&key), hex(iv))), body);
    }
}

#[test]
#[ignore = "needs openssl"]
fn unsupported_keys_are_named() {
    let openssl = Openssl::new();
    openssl.write("dsa", openssl.run("dsaparam 1024"));
    for (options, named) in [
        ("-paramfile dsa", "DSA"),
        ("-algorithm RSA -pkeyopt rsa_keygen_bits:512", "512 bits"),
        ("-algorithm EC -pkeyopt ec_paramgen_curve:P-224", "P-224"),
        ("-algorithm EC -pkeyopt ec_paramgen_curve:brainpoolP256r1", "Brainpool"),
        ("-algorithm EC -pkeyopt ec_paramgen_curve:P-256 -pkeyopt ec_param_enc:explicit", "named curve"),
        ("-algorithm ED25519", "Ed25519"),
    ] {
        let [key, certificate] = openssl.generate(options);
        for error in [PrivateKey::parse(key).unwrap_err(), Certificate::parse(certificate).unwrap_err()] {
            assert!(error.to_string().contains(named), "{options}: {error}");
        }
    }
    let [key, _] = openssl.generate("-algorithm RSA -pkeyopt rsa_keygen_primes:3");
    assert!(PrivateKey::parse(key).unwrap_err().to_string().contains("primes"));
}

#[test]
#[ignore = "needs openssl"]
fn other_containers_are_named_and_the_advice_works() {
    let openssl = Openssl::new();
    let [_, certificate] = openssl.generate(EC_P256);
    for (command, error) in [
        ("pkey -in key -aes128 -passout pass:secret", KeyError::Passphrase),
        ("pkey -in key -aes128 -passout pass:secret -traditional", KeyError::Passphrase),
        ("pkcs8 -topk8 -in key -passout pass:secret -outform DER", KeyError::Passphrase),
        ("pkcs12 -export -inkey key -in certificate -passout pass:secret", KeyError::Pkcs12),
        ("crl2pkcs7 -nocrl", KeyError::Pkcs7),
        ("req -new -key key -subj /CN=a", KeyError::SigningRequest),
        ("pkey -in key -pubout", KeyError::PublicKeyOnly),
    ] {
        let file = openssl.run(command);
        assert_eq!(PrivateKey::parse(&file).unwrap_err(), error, "{command}");
        let error = if error == KeyError::Passphrase { KeyError::KeyGivenForCertificate } else { error };
        assert_eq!(Certificate::parse(&file).unwrap_err(), error, "{command}");
    }

    let certificate = Certificate::parse(certificate).unwrap();
    openssl.run("pkcs12 -export -inkey key -in certificate -passout pass:secret -out archive");
    let both = openssl.run("pkcs12 -legacy -in archive -nodes -passin pass:secret");
    assert!(PrivateKey::parse(&both).unwrap().matches(&Certificate::parse(&both).unwrap()));
    for option in ["-conv_form compressed", "-param_enc explicit"] {
        let odd = openssl.run(&format!("ec -in key {option}"));
        assert_eq!(PrivateKey::parse(&odd).unwrap_err(), KeyError::CurveEncoding);
        openssl.write("odd", odd);
        let rewritten = openssl.run("ec -in odd -param_enc named_curve -conv_form uncompressed");
        assert!(PrivateKey::parse(rewritten).unwrap().matches(&certificate));
    }
}
