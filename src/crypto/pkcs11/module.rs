//! Loading a vendor's library, and finding a token in it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use cryptoki::context::{CInitializeArgs, CInitializeFlags, Pkcs11};
use cryptoki::error::{Error, RvError};
use cryptoki::slot::{Slot, TokenInfo};

use super::uri::Uri;
use super::{described, failed};
use crate::base::text::{quoted, quoted_list};

/// The library that `uri` names. It stays loaded: finalising it would end the sessions of every other user in this process.
pub(super) fn load(uri: &Uri, base: &Path) -> Result<Pkcs11, String> {
    static LOADED: Mutex<BTreeMap<PathBuf, Pkcs11>> = Mutex::new(BTreeMap::new());
    let path = match (uri.text("module-path")?, uri.text("module-name")?) {
        (Some(path), _) => base.join(path),
        (None, Some(name)) => by_name(name)?,
        (None, None) => return Err("the PKCS#11 URI names no library; add ?module-path=/path/to/library.so".into()),
    };
    let mut loaded = LOADED.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(module) = loaded.get(&path) {
        return Ok(module.clone());
    }
    // What follows a wrong separator would be part of the path, and may be the PIN.
    let named = quoted(path.to_string_lossy().split([';', '?']).next().unwrap_or_default());
    if !path.is_file() {
        return Err(format!("the PKCS#11 library {named} is no file; correct module-path"));
    }
    let module = Pkcs11::new(&path).map_err(|error| format!("cannot load {named}: {}", described(&error)))?;
    match module.initialize(CInitializeArgs::new(CInitializeFlags::OS_LOCKING_OK)) {
        Ok(()) | Err(Error::Pkcs11(RvError::CryptokiAlreadyInitialized, _)) => {}
        Err(error) => {
            return Err(format!("{named} does not start, so check its own configuration: {}", described(&error)));
        }
    }
    loaded.insert(path, module.clone());
    Ok(module)
}

/// Looks where Linux distributions and Homebrew install such libraries.
fn by_name(name: &str) -> Result<PathBuf, String> {
    let multiarch = format!("/usr/lib/{}-linux-gnu", std::env::consts::ARCH);
    let folders = [multiarch.as_str(), "/usr/lib64", "/usr/lib", "/usr/local/lib", "/opt/homebrew/lib"].map(Path::new);
    let folders = folders.into_iter().flat_map(|folder| ["pkcs11", "softhsm", ""].map(|inner| folder.join(inner)));
    let mut files = folders.flat_map(|folder| ["lib", ""].map(|prefix| folder.join(format!("{prefix}{name}.so"))));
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
