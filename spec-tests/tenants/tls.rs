//! Downloads from openssl's own server, and the advice when TLS fails.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use samlproof::crypto::Certificate;
use samlproof::{Code, Idp, Refusal};

use super::publisher::{Publisher, allowed, ok, raw};
use crate::support::openssl::openssl;
use crate::support::program::Folder;
use crate::support::{World, refused};

const LEAF: &str = "-addext basicConstraints=CA:FALSE";

/// Writes `NAME.key` and `NAME.crt`, for 127.0.0.1.
pub fn issue(folder: &Folder, name: &str, curve: &str, more: &str) -> Certificate {
    let key = format!("-newkey ec -pkeyopt ec_paramgen_curve:{curve} -nodes -keyout {name}.key");
    let pem = openssl(folder, &format!("req -x509 {key} -subj /CN={name} -addext subjectAltName=IP:127.0.0.1 {more}"));
    folder.file(&format!("{name}.crt"), &pem);
    Certificate::parse(pem).unwrap()
}

/// Runs `s_server` with `server.crt` and `options`, and fetches from it under `root`.
fn fetch(folder: &Folder, options: &str, root: &Certificate) -> Result<Idp, Refusal> {
    struct Server(Child);
    impl Drop for Server {
        fn drop(&mut self) {
            drop((self.0.kill(), self.0.wait()));
        }
    }
    let xml = World::new().idp.metadata().unwrap();
    folder.file("metadata", format!("HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n{xml}", xml.len()));
    let arguments = format!("s_server -accept 127.0.0.1:0 -HTTP -cert server.crt -key server.key {options}");
    let mut command = Command::new("openssl");
    command.current_dir(folder.path()).args(arguments.split_whitespace()).stdout(Stdio::piped()).stderr(Stdio::null());
    let mut server = Server(command.spawn().unwrap());
    let mut lines = BufReader::new(server.0.stdout.take().unwrap()).lines().map(Result::unwrap);
    let address = lines.find_map(|line| line.strip_prefix("ACCEPT ").map(str::to_owned)).unwrap();
    Idp::fetch(allowed(format!("https://{address}/metadata")).tls_root(root.clone()), |idp| idp)
}

fn hint(outcome: Result<Idp, Refusal>) -> String {
    refused(outcome, Code::MetadataUnavailable).hint().into()
}

#[test]
#[ignore = "needs openssl"]
fn an_authoritys_certificate_is_no_servers_and_the_advice_works() {
    let folder = Folder::new();
    let advice = hint(fetch(&folder, "", &issue(&folder, "server", "P-256", "")));
    assert!(advice.contains(LEAF) && !advice.contains("metadataTlsRoots"), "{advice}");
    fetch(&folder, "", &issue(&folder, "server", "P-256", LEAF)).unwrap();
}

#[test]
#[ignore = "needs openssl"]
fn each_other_failure_has_its_own_advice() {
    let folder = Folder::new();
    let own = issue(&folder, "server", "P-256", LEAF);
    fetch(&folder, "-tls1_2", &own).unwrap();
    for (options, words) in [
        ("-tls1_2 -cipher ECDHE-ECDSA-AES128-SHA256", "cipher is common"),
        ("-tls1_1 -cipher DEFAULT:@SECLEVEL=0", "cipher is common"),
        ("-tls1_2 -Verify 1", "client certificate"),
    ] {
        let advice = hint(fetch(&folder, options, &own));
        assert!(advice.contains(words) && !advice.contains("metadataTlsRoots"), "{options}: {advice}");
    }
    assert!(hint(fetch(&folder, "", &issue(&folder, "other", "P-256", ""))).contains("metadataTlsRoots"));

    let plain = Publisher::on("127.0.0.1", raw(""), |mut stream| {
        ok("")("", &mut stream).unwrap();
        Box::new(stream)
    });
    assert!(hint(Idp::fetch(allowed(plain.url().replace("http:", "https:")), |idp| idp)).contains("not TLS"));
    #[cfg(feature = "cli")]
    {
        let arguments = format!("idp-metadata --allow-address 127.0.0.1 {}", plain.url().replace("http:", "https:"));
        crate::support::cli::finish(crate::support::cli::command(&folder, &arguments).env_clear())
            .says(1, &["not TLS"]);
    }
}

#[test]
#[ignore = "needs openssl"]
fn a_p521_root_vouches_for_a_server() {
    for (curve, digest) in [("P-521", "sha512"), ("P-521", "sha256"), ("P-384", "sha512")] {
        let folder = Folder::new();
        let (impostor, root) = (issue(&folder, "root", curve, ""), issue(&folder, "root", curve, ""));
        issue(&folder, "server", "P-256", &format!("{LEAF} -CA root.crt -CAkey root.key -{digest}"));
        match fetch(&folder, "", &root) {
            Ok(_) => assert!(fetch(&folder, "", &impostor).is_err()),
            Err(refusal) => {
                assert!(!cfg!(feature = "full-ecdsa") && refusal.hint().contains("full-ecdsa"), "{refusal}")
            }
        }
    }
}
