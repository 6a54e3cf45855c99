//! The token for the application.

use std::process::Command;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use ring::signature::{ECDSA_P256_SHA256_FIXED, UnparsedPublicKey};
use serde_json::{Value, json};

use super::support::gateway::{Gateway, RULES, SECRET};
use super::support::wait_until;
use crate::support::program::{in_repository, run};

fn part(token: &str, index: usize) -> Value {
    serde_json::from_slice(&URL_SAFE_NO_PAD.decode(token.split('.').nth(index).unwrap()).unwrap()).unwrap()
}

fn verifies(token: &str, key_set: &str) -> bool {
    let (keys, bytes) =
        (serde_json::from_str::<Value>(key_set).unwrap(), |text: &str| URL_SAFE_NO_PAD.decode(text).unwrap());
    keys["keys"].as_array().unwrap().iter().filter(|key| key["kid"] == part(token, 0)["kid"]).any(|key| {
        let point = [vec![4], bytes(key["x"].as_str().unwrap()), bytes(key["y"].as_str().unwrap())].concat();
        let (signed, signature) = token.rsplit_once('.').unwrap();
        UnparsedPublicKey::new(&ECDSA_P256_SHA256_FIXED, point).verify(signed.as_bytes(), &bytes(signature)).is_ok()
    })
}

#[test]
fn a_token_names_the_user_and_verifies_at_any_node_with_the_secret() {
    let [one, other] = [(); 2].map(|()| Gateway::start(&format!("{SECRET}\n[gateway.jwt]\n{RULES}")));
    let answer = one.log_in("zoë", &["a,b"]).check("/");
    let (token, claims) = (answer.header("remote-jwt"), part(answer.header("remote-jwt"), 1));
    let issued = claims["iat"].as_u64().unwrap();
    let expected = json!({
        "iss": "https://app.example.com/saml/metadata", "aud": "https://app.example.com", "iat": issued, "exp": issued + 60,
        "sub": "zoë", "idp": "main", "groups": ["a,b"],
    });
    assert_eq!(claims, expected);
    assert!(verifies(token, &other.client().get("/saml/jwks").body));
    assert!(!verifies(token, &Gateway::start("[gateway.jwt]").client().get("/saml/jwks").body));
    assert_eq!(one.client().check("/assets").header("remote-jwt"), "");
}

#[test]
fn a_key_is_published_before_its_use_and_is_dropped_later() {
    let gateway = Gateway::start("jwt = { lifetime = 1, keyRotation = 2, header = 'Authorization', audience = 'api' }");
    let mut client = gateway.log_in("ada", &[]);
    let mut token = || client.check("/").header("authorization").strip_prefix("Bearer ").unwrap().to_owned();
    let key_set = || gateway.client().get("/saml/jwks").body;
    let period = |token: &str| part(token, 1)["iat"].as_u64().unwrap() / 2;
    let mut earlier = token();
    assert_eq!(part(&earlier, 1)["aud"], "api");
    // On a busy machine a period may pass unseen, and then the next is tried.
    wait_until("the key changes", || {
        let (before, published, after) = (token(), key_set(), token());
        wait_until("the period is over", || period(&token()) > period(&after));
        let (next, then_published, last) = (token(), key_set(), token());
        if period(&last) != period(&before) + 1 {
            return false;
        }
        assert_ne!(part(&before, 0)["kid"], part(&next, 0)["kid"]);
        assert!(verifies(&next, &published) && verifies(&before, &then_published));
        earlier = before;
        true
    });
    wait_until("the old key is gone", || !verifies(&earlier, &key_set()));
}

#[test]
#[ignore = "needs PyJWT"]
fn pyjwt_verifies_a_token_as_the_manual_shows() {
    let gateway = Gateway::start("jwt.lifetime = 600");
    let answer = gateway.log_in("ada", &[]).check("/");
    let manual = std::fs::read_to_string(in_repository("docs/gateway.md")).unwrap();
    let example = manual.split_once("```python\n").unwrap().1.split_once("```").unwrap().0;
    let example =
        example.replace("https://app.example.com/saml/jwks", &format!("http://127.0.0.1:{}/saml/jwks", gateway.port));
    let verify = |token: &str| {
        run(Command::new("/usr/bin/python3").env_clear().arg("-c").arg(format!("{example}\nprint(user_of('{token}'))")))
    };
    assert_eq!(verify(answer.header("remote-jwt")).unwrap(), "ada\n");
    let parts: Vec<_> = answer.header("remote-jwt").split('.').collect();
    let claims = part(answer.header("remote-jwt"), 1).to_string().replace("ada", "eve");
    let changed = format!("{}.{}.{}", parts[0], URL_SAFE_NO_PAD.encode(claims), parts[2]);
    assert!(verify(&changed).unwrap_err().contains("InvalidSignatureError"));
}
