//! Sessions with the token that holds a key.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use cryptoki::error::{Error, RvError};
use cryptoki::object::{Attribute, ObjectClass, ObjectHandle};
use cryptoki::session::{Session, UserType};
use cryptoki::slot::{Slot, TokenInfo};
use cryptoki::types::AuthPin;
use secrecy::ExposeSecret;
use zeroize::Zeroizing;

use super::failed;
use super::module::{self, Module};
use super::uri::Uri;
use crate::crypto::DigestAlgorithm;

/// Tokens have few sessions to give.
const MAX_IDLE: usize = 16;
pub(crate) const WRONG_PIN: &str =
    "the token refuses the PIN; correct it before trying again, since each wrong one counts toward a lock";

pub(super) struct Token {
    module: Arc<Module>,
    uri: Uri,
    pin: Option<AuthPin>,
    /// A PIN that the token has refused is never tried again, lest every login count toward locking it.
    is_pin_refused: AtomicBool,
    /// Held while a session is opened, so that a PIN is tried by one thread at a time.
    connecting: Mutex<()>,
    idle: Mutex<Vec<Handle>>,
}

/// A session that is logged in, and the key in it. One thread uses it at a time.
pub(super) struct Handle {
    pub(super) session: Session,
    pub(super) key: ObjectHandle,
    /// When the library that opened it was initialised.
    started: Instant,
}

enum Failure {
    /// No session could be opened with the library as it was initialised at that time.
    Unreachable(String, Instant),
    Other(String),
}

impl Token {
    /// Paths in the URI are relative to `base`. Its own PIN wins over `pin`.
    pub(super) fn new(uri: &str, pin: Option<&str>, base: &Path) -> Result<Self, String> {
        let uri = Uri::parse(uri)?;
        let pin = match (uri.text("pin-value")?, uri.text("pin-source")?) {
            (Some(_), Some(_)) => return Err("the PKCS#11 URI has both pin-value and pin-source; remove one".into()),
            (None, Some(source)) => Some(read_pin(source, base)?),
            (value, None) => value.or(pin).map(AuthPin::from),
        };
        let module = module::load(&uri, base)?;
        Ok(Self {
            module,
            uri,
            pin,
            is_pin_refused: false.into(),
            connecting: Mutex::default(),
            idle: Mutex::default(),
        })
    }

    /// Runs `work` in a session. If that fails in an old one, which a restart of the HSM leaves dead, a new one is tried.
    /// If none can be opened, the library is started again.
    pub(super) fn with<T>(&self, work: impl Fn(&Handle) -> Result<T, Error>) -> Result<T, String> {
        match self.attempt(&work) {
            Err(Failure::Unreachable(_, started)) if self.module.restart(started) => self.attempt(&work),
            outcome => outcome,
        }
        .map_err(|(Failure::Unreachable(why, _) | Failure::Other(why))| why)
    }

    fn attempt<T>(&self, work: &impl Fn(&Handle) -> Result<T, Error>) -> Result<T, Failure> {
        let started = self.module.enter();
        let run = |handle: Handle| {
            let done = work(&handle)?;
            let mut idle = lock(&self.idle);
            if idle.len() < MAX_IDLE {
                idle.push(handle);
            }
            Ok(done)
        };
        self.forget_stale_sessions(*started);
        let old = lock(&self.idle).pop();
        match old.map(run) {
            Some(Ok(done)) => Ok(done),
            _ => run(self.connect(*started)?).map_err(|error| Failure::Other(failed(error))),
        }
    }

    /// They must not be closed, since their numbers may by now be those of other sessions.
    fn forget_stale_sessions(&self, started: Instant) {
        lock(&self.idle).extract_if(.., |handle| handle.started != started).for_each(std::mem::forget);
    }

    fn connect(&self, started: Instant) -> Result<Handle, Failure> {
        let _alone = lock(&self.connecting);
        if self.is_pin_refused.load(Ordering::Relaxed) {
            return Err(Failure::Other(WRONG_PIN.into()));
        }
        let unreachable = |why| Failure::Unreachable(why, started);
        let (slot, token) = module::find_token(&self.module.library, &self.uri).map_err(unreachable)?;
        let session = self.module.library.open_ro_session(slot).map_err(failed).map_err(unreachable)?;
        if self.pin.is_some() || token.protected_authentication_path() {
            self.log_in(&session, slot).map_err(Failure::Other)?;
        }
        let key = self.find_key(&session, &token).map_err(Failure::Other)?;
        Ok(Handle { session, key, started })
    }

    fn log_in(&self, session: &Session, slot: Slot) -> Result<(), String> {
        let pin = self.pin.as_ref().map(|pin| pin.expose_secret().as_bytes()).unwrap_or_default();
        let digest = DigestAlgorithm::Sha256.digest(pin);
        match session.login(UserType::User, self.pin.as_ref()) {
            Ok(()) => _ = lock(&self.module.pins).insert(slot.id(), digest),
            Err(Error::Pkcs11(RvError::UserAlreadyLoggedIn, _)) => {
                if lock(&self.module.pins).get(&slot.id()).is_some_and(|accepted| *accepted != digest) {
                    tracing::warn!("the PKCS#11 PIN has changed, and the token cannot check it until the next start");
                }
            }
            Err(Error::Pkcs11(RvError::PinIncorrect | RvError::PinInvalid | RvError::PinLenRange, _)) => {
                self.is_pin_refused.store(true, Ordering::Relaxed);
                return Err(WRONG_PIN.into());
            }
            Err(error) => return Err(failed(error)),
        }
        Ok(())
    }

    fn find_key(&self, session: &Session, token: &TokenInfo) -> Result<ObjectHandle, String> {
        let mut template = vec![Attribute::Class(ObjectClass::PRIVATE_KEY)];
        template.extend(self.uri.bytes("object").map(|label| Attribute::Label(label.to_vec())));
        template.extend(self.uri.bytes("id").map(|id| Attribute::Id(id.to_vec())));
        match *session.find_objects(&template).map_err(failed)? {
            [key] => Ok(key),
            [] if self.pin.is_none() && token.login_required() => {
                Err("the token needs a PIN; give it in sp.privateKeyPassphrase, or as pin-source in the URI".into())
            }
            ref keys => Err(format!("{} private keys fit the PKCS#11 URI; name one with object= or id=", keys.len())),
        }
    }
}

impl Drop for Token {
    fn drop(&mut self) {
        let started = self.module.enter();
        self.forget_stale_sessions(*started);
        lock(&self.idle).clear();
    }
}

/// `source` is a path or a `file:` URI.
fn read_pin(source: &str, base: &Path) -> Result<AuthPin, String> {
    use std::io::Read;

    let path = base.join(source.strip_prefix("file://").or(source.strip_prefix("file:")).unwrap_or(source));
    let mut text = Zeroizing::new(String::with_capacity(1024));
    let read = std::fs::File::open(path).and_then(|file| file.take(1024).read_to_string(&mut text));
    read.map_err(|error| format!("cannot read the file that pin-source names: {error}"))?;
    let pin = text.lines().next().filter(|pin| !pin.is_empty());
    pin.map(AuthPin::from).ok_or_else(|| "the file that pin-source names is empty".into())
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
