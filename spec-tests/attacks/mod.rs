//! The published kinds of attack on service providers. `class_NN` is row NN of `docs/security.md`.
//!
//! Each forgery starts from a message of the test IdP, and most try to turn [`USER`] into [`ADMIN`].

mod budget;
#[cfg(feature = "cli")]
mod command_line;
mod encryption;
mod limits;
mod output;
mod parsing;
mod protocol;
mod signatures;
mod wrapping;

use std::io::ErrorKind;
use std::net::TcpListener;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use base64::prelude::{BASE64_STANDARD, Engine};
use ring::aead::{AES_256_GCM, Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use samlproof::crypto::{CryptoError, Decryptor, DigestAlgorithm, KeyKind, KeyTransport};
use samlproof::test_idp::{TestLogout, TestResponse};
use samlproof::{Authenticated, Logout, NameId, Refusal, ServiceProvider, Settings};

use crate::support::edit::{find, swap};
use crate::support::{ACS, SLO, SP, SP_KEY, USER, World, now};

const ADMIN: &str = "admin@example.com";

/// The test IdP's usual key transport.
const OAEP: KeyTransport = KeyTransport::RsaOaepMgf1p { digest: DigestAlgorithm::Sha1 };

/// A login that is changed after signing.
fn tampered(tamper: impl FnOnce(String) -> String) -> Result<Authenticated, Refusal> {
    World::new().login_tampered(|r| r, tamper)
}

fn encrypted(response: TestResponse) -> TestResponse {
    response.encrypt_assertion(&SP_KEY.1)
}

#[track_caller]
fn who(login: Result<Authenticated, Refusal>) -> String {
    login.unwrap().name_id().unwrap().value().to_owned()
}

fn logout_request(world: &World) -> TestLogout {
    world.idp.logout_request(SLO, &NameId::new(USER)).unwrap()
}

fn log_out(world: &World, request: TestLogout) -> Result<Logout, Refusal> {
    world.sp.process_logout((&request.finish().unwrap()).into(), None, &world.store)
}

/// The text of the first element of this name.
fn part<'x>(xml: &'x str, element: &str) -> &'x str {
    &xml[find(xml, element)]
}

/// `content` in the Extensions of a Response.
fn extend(xml: String, content: &str) -> String {
    swap("samlp:Status", &format!("<samlp:Extensions>{content}</samlp:Extensions>{{}}"))(xml)
}

/// The CipherValues of a message with one encrypted element: the key's, then the data's.
fn cipher_values(xml: &str) -> [&str; 2] {
    let values = xml.split("<xenc:CipherValue>").skip(1).map(|rest| rest.split('<').next().unwrap());
    values.collect::<Vec<_>>().try_into().unwrap()
}

/// Changes the bytes of one of the [`cipher_values`].
fn change_cipher_value(xml: &str, which: usize, change: impl FnOnce(&mut Vec<u8>)) -> String {
    let value = cipher_values(xml)[which];
    let mut bytes = BASE64_STANDARD.decode(value).unwrap();
    change(&mut bytes);
    xml.replace(value, &BASE64_STANDARD.encode(bytes))
}

/// Puts another plaintext into an AES-256-GCM ciphertext. Anyone can encrypt to the SP.
fn reseal<T: Into<Vec<u8>>>(xml: String, change: impl FnOnce(String) -> T) -> String {
    let key = SP_KEY.0.unwrap_key(OAEP, &[], &BASE64_STANDARD.decode(cipher_values(&xml)[0]).unwrap()).unwrap();
    let key = LessSafeKey::new(UnboundKey::new(&AES_256_GCM, &key).unwrap());
    change_cipher_value(&xml, 1, |bytes| {
        let mut body = bytes.split_off(NONCE_LEN);
        let nonce = || Nonce::try_assume_unique_for_key(bytes).unwrap();
        let plain = key.open_in_place(nonce(), Aad::empty(), &mut body).unwrap().to_vec();
        let mut body: Vec<u8> = change(String::from_utf8(plain).unwrap()).into();
        key.seal_in_place_append_tag(nonce(), Aad::empty(), &mut body).unwrap();
        bytes.extend(body);
    })
}

/// The SP's key, with a count of its private operations.
#[derive(Clone, Default)]
struct CountedKey(Arc<AtomicUsize>);

impl CountedKey {
    fn world(&self) -> World {
        let world = World::new();
        let settings = Settings::builder(SP, ACS).slo_url(SLO).decryptor(self.clone()).idp(world.sp.idp().unwrap());
        World { sp: ServiceProvider::new(settings.build().unwrap()).with_clock(now), ..world }
    }

    fn uses(&self) -> usize {
        self.0.load(Ordering::Relaxed)
    }
}

impl Decryptor for CountedKey {
    fn key_kind(&self) -> KeyKind {
        SP_KEY.0.key_kind()
    }

    fn unwrap_key(&self, transport: KeyTransport, label: &[u8], wrapped: &[u8]) -> Result<Vec<u8>, CryptoError> {
        self.0.fetch_add(1, Ordering::Relaxed);
        SP_KEY.0.unwrap_key(transport, label, wrapped)
    }
}

/// Gives `attempts` the URL of a listener of its own, and asserts that nothing connects to it.
fn without_fetching(attempts: impl FnOnce(&str)) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    attempts(&format!("http://{}/", listener.local_addr().unwrap()));
    assert_eq!(listener.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
}
