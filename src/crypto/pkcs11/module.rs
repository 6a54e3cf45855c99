//! Loading a vendor's library, and finding a token in it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, RwLock, RwLockReadGuard};
use std::time::{Duration, Instant};

use cryptoki::context::{CInitializeArgs, CInitializeFlags, Pkcs11};
use cryptoki::error::{Error, RvError};
use cryptoki::slot::{Slot, TokenInfo};

use super::uri::Uri;
use super::{described, failed};
use crate::base::text::{quoted, quoted_list};

/// How often at most a library is started again.
const RESTART_INTERVAL: Duration = Duration::from_secs(5);

/// A vendor's library. It stays loaded, and all keys in this process share it.
pub(super) struct Module {
    pub(super) library: Pkcs11,
    /// Whether it was we who initialised it. If not, someone else's sessions would end with a restart.
    is_ours: bool,
    /// When it was last initialised. Whoever calls the library holds this for reading.
    started: RwLock<Instant>,
    /// A digest of the PIN that each slot has accepted.
    pub(super) pins: Mutex<BTreeMap<u64, Vec<u8>>>,
}

impl Module {
    /// Keeps a restart off while it is held. A session is good only for the value at which it was opened.
    pub(super) fn enter(&self) -> RwLockReadGuard<'_, Instant> {
        self.started.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// Finalises and initialises it, since many fix their connection and their slots at that call.
    ///
    /// Gives whether that has been done since `started`.
    pub(super) fn restart(&self, started: Instant) -> bool {
        if self.is_ours && started.elapsed() >= RESTART_INTERVAL {
            let mut latest = self.started.write().unwrap_or_else(PoisonError::into_inner);
            if *latest == started {
                _ = self.library.clone().finalize();
                // If this fails, so does the next call, which leads here again.
                _ = initialize(&self.library);
                *latest = Instant::now();
            }
        }
        *self.enter() != started
    }
}

fn initialize(library: &Pkcs11) -> Result<(), Error> {
    library.initialize(CInitializeArgs::new(CInitializeFlags::OS_LOCKING_OK))
}

/// The library that `uri` names.
pub(super) fn load(uri: &Uri, base: &Path) -> Result<Arc<Module>, String> {
    static LOADED: Mutex<BTreeMap<PathBuf, Arc<Module>>> = Mutex::new(BTreeMap::new());
    let path = match (uri.text("module-path")?, uri.text("module-name")?) {
        (Some(path), Some(name)) if base.join(path).is_dir() => by_name(name, [base.join(path)])?,
        (Some(path), _) => base.join(path),
        (None, Some(name)) => by_name(name, usual_folders())?,
        (None, None) => return Err("the PKCS#11 URI names no library; add ?module-path=/path/to/library.so".into()),
    };
    let mut loaded = LOADED.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(module) = loaded.get(&path) {
        return Ok(module.clone());
    }
    // What follows a wrong separator would be part of the path, and may be the PIN.
    let text = path.to_string_lossy();
    let before_pin = text.get(..text.to_ascii_lowercase().find("pin-").unwrap_or(text.len())).unwrap_or_default();
    let named = quoted(before_pin.split([';', '?']).next().unwrap_or_default());
    if !path.is_file() {
        return Err(format!("the PKCS#11 library {named} is no file; correct module-path"));
    }
    let library = Pkcs11::new(&path).map_err(|error| format!("cannot load {named}: {}", described(&error)))?;
    let is_ours = match initialize(&library) {
        Ok(()) => true,
        Err(Error::Pkcs11(RvError::CryptokiAlreadyInitialized, _)) => false,
        Err(error) => {
            return Err(format!("{named} does not start, so check its own configuration: {}", described(&error)));
        }
    };
    let module = Arc::new(Module { library, is_ours, started: RwLock::new(Instant::now()), pins: Mutex::default() });
    loaded.insert(path, module.clone());
    Ok(module)
}

/// Where Linux distributions and Homebrew install such libraries.
fn usual_folders() -> Vec<PathBuf> {
    let multiarch = format!("/usr/lib/{}-linux-gnu", std::env::consts::ARCH);
    let folders = [multiarch.as_str(), "/usr/lib64", "/usr/lib", "/usr/local/lib", "/opt/homebrew/lib"].map(Path::new);
    folders.into_iter().flat_map(|folder| ["pkcs11", "softhsm", ""].map(|inner| folder.join(inner))).collect()
}

fn by_name(name: &str, folders: impl IntoIterator<Item = PathBuf>) -> Result<PathBuf, String> {
    let mut files =
        folders.into_iter().flat_map(|folder| ["lib", ""].map(|prefix| folder.join(format!("{prefix}{name}.so"))));
    files.find(|file| file.is_file()).ok_or_else(|| "no library has the URI's module-name; give module-path".into())
}

/// The one token that fits `uri`.
pub(super) fn find_token(module: &Pkcs11, uri: &Uri) -> Result<(Slot, TokenInfo), String> {
    let library = module.get_library_info().map_err(failed)?;
    let (major, minor) = (library.library_version().major(), library.library_version().minor());
    let is_library = uri.matches("library-manufacturer", library.manufacturer_id())
        && uri.matches("library-description", library.library_description())
        && (uri.matches("library-version", &format!("{major}.{minor}"))
            || minor == 0 && uri.matches("library-version", &major.to_string()));

    let (mut labels, mut fitting) = (Vec::new(), Vec::new());
    for slot in module.get_slots_with_token().map_err(failed)? {
        // One broken reader must not hide the others.
        let (Ok(place), Ok(token)) = (module.get_slot_info(slot), module.get_token_info(slot)) else { continue };
        if !token.token_initialized() {
            continue;
        }
        labels.push(token.label().to_owned());
        let facts = [
            ("token", token.label()),
            ("manufacturer", token.manufacturer_id()),
            ("model", token.model()),
            ("serial", token.serial_number()),
            ("slot-id", &slot.id().to_string()),
            ("slot-description", place.slot_description()),
            ("slot-manufacturer", place.manufacturer_id()),
        ];
        if is_library && facts.iter().all(|(name, value)| uri.matches(name, value)) {
            fitting.push((slot, token));
        }
    }
    // A PIN that is tried on the wrong token counts toward locking it.
    let count = fitting.len();
    fitting.pop().filter(|_| count == 1).ok_or_else(|| {
        format!("{count} tokens fit the PKCS#11 URI; name one with token= or serial=, among {}", quoted_list(labels))
    })
}
