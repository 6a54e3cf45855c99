//! The short-lived ES256 token for the application, and its keys.
//!
//! Each period's key is derived from the cookie secret, so all nodes change keys together, and none is stored.

use std::sync::{Arc, PoisonError, RwLock};
use std::time::{SystemTime, UNIX_EPOCH};

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use p256::elliptic_curve::sec1::ToSec1Point;
use ring::digest::{SHA256, digest};
use ring::hmac;
use ring::rand::SystemRandom;
use ring::signature::{ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair, KeyPair};
use serde_json::{Value, json};

use super::headers::IdentityHeaders;
use super::user::User;
use crate::base::url::Origin;
use crate::gateway::config::JwtSettings;
use crate::gateway::storage::Secrets;

/// Libraries refuse a token from the future, and the application's clock may be behind ours.
const BACKDATING_SECONDS: u64 = 3;
const LABEL: &str = "samlproof gateway jwt 1";

pub(crate) struct Tokens {
    settings: JwtSettings,
    issuer: String,
    secrets: Vec<hmac::Key>,
    keys: RwLock<Option<Arc<Keys>>>,
}

struct Keys {
    period: u64,
    signing: EcdsaKeyPair,
    /// The token's first part, encoded.
    header: String,
    /// The keys of this period and of its neighbours, under each secret. A verifier thus has a key before its first use.
    published: String,
}

impl Tokens {
    pub(crate) fn new(settings: JwtSettings, issuer: &str, secrets: &Secrets) -> Self {
        let secrets = secrets.iter().map(|secret| hmac::Key::new(hmac::HMAC_SHA256, secret)).collect();
        Self { settings, issuer: issuer.into(), secrets, keys: RwLock::new(None) }
    }

    /// The header's value. `None` if the system gives no random bytes.
    pub(crate) fn issue(&self, user: &User<'_>, names: &IdentityHeaders, origin: &Origin) -> Option<String> {
        let now = seconds_now();
        let keys = self.keys(now)?;
        let lifetime = self.settings.lifetime.as_secs();
        let issued = now.saturating_sub(BACKDATING_SECONDS.min(lifetime / 4));
        let mut claims = json!({
            "iss": self.issuer,
            "aud": self.settings.audience.clone().unwrap_or_else(|| origin.to_string()),
            "iat": issued,
            "exp": issued + lifetime,
            "sub": names.qualified(user, user.name()),
            "idp": user.idp(),
            "email": user.email(),
            "name": user.display_name(),
            "groups": user.passed_groups().into_iter().map(|group| names.qualified(user, group)).collect::<Vec<_>>(),
        });
        claims.as_object_mut()?.retain(|_, value| !value.is_null());
        let signed = format!("{}.{}", keys.header, URL_SAFE_NO_PAD.encode(claims.to_string()));
        let signature = keys.signing.sign(&SystemRandom::new(), signed.as_bytes()).ok()?;
        let scheme = if self.settings.header.eq_ignore_ascii_case("authorization") { "Bearer " } else { "" };
        Some(format!("{scheme}{signed}.{}", URL_SAFE_NO_PAD.encode(signature)))
    }

    /// The JWK Set (RFC 7517 §5).
    pub(crate) fn key_set(&self) -> Option<String> {
        self.keys(seconds_now()).map(|keys| keys.published.clone())
    }

    fn keys(&self, now: u64) -> Option<Arc<Keys>> {
        let period = now.checked_div(self.settings.key_rotation.as_secs())?;
        let known = self.keys.read().unwrap_or_else(PoisonError::into_inner).clone();
        if let Some(keys) = known.filter(|keys| keys.period == period) {
            return Some(keys);
        }
        let signing = self.derive(self.secrets.first()?, period)?;
        let header = json!({ "alg": "ES256", "typ": "JWT", "kid": public_jwk(&signing)?.get("kid") });
        let around =
            |secret| (period.saturating_sub(1)..=period + 1).filter_map(move |period| self.derive(secret, period));
        let published: Vec<_> = self.secrets.iter().flat_map(around).filter_map(|pair| public_jwk(&pair)).collect();
        let header = URL_SAFE_NO_PAD.encode(header.to_string());
        let published = json!({ "keys": published }).to_string();
        let keys = Arc::new(Keys { period, signing, header, published });
        *self.keys.write().unwrap_or_else(PoisonError::into_inner) = Some(keys.clone());
        Some(keys)
    }

    /// One candidate in four billion is no key of the curve, and then the next is tried (FIPS 186-5 §A.2.2).
    fn derive(&self, secret: &hmac::Key, period: u64) -> Option<EcdsaKeyPair> {
        (0..8).find_map(|attempt| {
            let purpose =
                format!("{LABEL} {} {period} {attempt} {}", self.settings.key_rotation.as_secs(), self.issuer);
            let private = hmac::sign(secret, purpose.as_bytes());
            let public = p256::SecretKey::from_slice(private.as_ref()).ok()?.public_key().to_sec1_point(false);
            let algorithm = &ECDSA_P256_SHA256_FIXED_SIGNING;
            let random = SystemRandom::new();
            EcdsaKeyPair::from_private_key_and_public_key(algorithm, private.as_ref(), public.as_bytes(), &random).ok()
        })
    }
}

/// Its ID is its thumbprint (RFC 7638).
fn public_jwk(pair: &EcdsaKeyPair) -> Option<Value> {
    let (x, y) = pair.public_key().as_ref().get(1..)?.split_at_checked(32)?;
    let x = URL_SAFE_NO_PAD.encode(x);
    let y = URL_SAFE_NO_PAD.encode(y);
    let canonical = format!(r#"{{"crv":"P-256","kty":"EC","x":"{x}","y":"{y}"}}"#);
    let id = URL_SAFE_NO_PAD.encode(digest(&SHA256, canonical.as_bytes()));
    Some(json!({ "kty": "EC", "crv": "P-256", "use": "sig", "alg": "ES256", "kid": id, "x": x, "y": y }))
}

fn seconds_now() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs()
}
