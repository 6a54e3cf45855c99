//! Sessions with the token that holds a key.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use cryptoki::context::Pkcs11;
use cryptoki::error::{Error, RvError};
use cryptoki::object::{Attribute, ObjectClass, ObjectHandle};
use cryptoki::session::{Session, UserType};
use cryptoki::types::AuthPin;
use zeroize::Zeroizing;

use super::uri::Uri;
use super::{failed, module};

/// Tokens have few sessions to give.
const MAX_IDLE: usize = 16;
const WRONG_PIN: &str =
    "the token refuses the PIN; correct it before trying again, since each wrong one counts toward a lock";

pub(super) struct Token {
    module: Pkcs11,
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
    pub(super) fn with<T>(&self, work: impl Fn(&Handle) -> Result<T, Error>) -> Result<T, String> {
        let run = |handle: Handle| {
            let done = work(&handle)?;
            let mut idle = lock(&self.idle);
            if idle.len() < MAX_IDLE {
                idle.push(handle);
            }
            Ok(done)
        };
        let old = lock(&self.idle).pop();
        match old.map(run) {
            Some(Ok(done)) => Ok(done),
            _ => run(self.connect()?).map_err(failed),
        }
    }

    fn connect(&self) -> Result<Handle, String> {
        let _alone = lock(&self.connecting);
        if self.is_pin_refused.load(Ordering::Relaxed) {
            return Err(WRONG_PIN.into());
        }
        let (slot, token) = module::find_token(&self.module, &self.uri)?;
        let session = self.module.open_ro_session(slot).map_err(failed)?;
        if self.pin.is_some() || token.protected_authentication_path() {
            match session.login(UserType::User, self.pin.as_ref()) {
                Ok(()) | Err(Error::Pkcs11(RvError::UserAlreadyLoggedIn, _)) => {}
                Err(Error::Pkcs11(RvError::PinIncorrect | RvError::PinInvalid | RvError::PinLenRange, _)) => {
                    self.is_pin_refused.store(true, Ordering::Relaxed);
                    return Err(WRONG_PIN.into());
                }
                Err(error) => return Err(failed(error)),
            }
        }
        let mut template = vec![Attribute::Class(ObjectClass::PRIVATE_KEY)];
        template.extend(self.uri.bytes("object").map(|label| Attribute::Label(label.to_vec())));
        template.extend(self.uri.bytes("id").map(|id| Attribute::Id(id.to_vec())));
        match *session.find_objects(&template).map_err(failed)? {
            [key] => Ok(Handle { session, key }),
            [] if self.pin.is_none() && token.login_required() => {
                Err("the token needs a PIN; give it in sp.privateKeyPassphrase, or as pin-source in the URI".into())
            }
            ref keys => Err(format!("{} private keys fit the PKCS#11 URI; name one with object= or id=", keys.len())),
        }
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
