//! What a browser remembers from one session to the next. The notes are a stored format.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use http::HeaderMap;
use http::request::Parts;
use serde::{Deserialize, Serialize};

use super::{Jar, VERSION, claimed_expiry, set_cookies};
use crate::crypto::{CryptoError, short_digest};

pub(super) const PREFIX: &str = "note-";
/// As long as an application's or an IdP's own cookie can last. Browsers keep none for longer (RFC 6265bis §5.5).
const LIFETIME: Duration = Duration::from_secs(400 * 86_400);
const PARCEL_LIFETIME: Duration = Duration::from_secs(600);
const MAX_IDPS: usize = 8;

#[derive(Clone, Copy)]
pub(in crate::web) enum Note {
    /// A user has logged out, and their session at an IdP may live on. So a login asks the IdP to check the user again.
    /// After the version come digests of the IdPs that have confirmed the logout or logged someone in since.
    Reauthenticate,
    /// The user has logged out, and their session could not be ended. No session counts at this browser until it has.
    LoggedOut,
    /// The sealed cookies of a session that could not be ended, for another try.
    Unfinished,
    /// Who logged in last, as a sealed digest.
    LastUser,
}

/// What crosses a redirect in its URL, because the browser drops its cookies there.
#[derive(Default, Serialize, Deserialize)]
pub(in crate::web) struct Parcel {
    /// The IdP has confirmed the logout.
    pub(in crate::web) is_confirmed: bool,
    /// The values of these two notes.
    pub(in crate::web) reauthenticate: Option<String>,
    pub(in crate::web) last_user: Option<String>,
}

impl Note {
    fn word(self) -> &'static str {
        match self {
            Self::Reauthenticate => "reauthenticate-",
            Self::LoggedOut => "logged-out-",
            Self::Unfinished => "unfinished-",
            Self::LastUser => "user-",
        }
    }
}

impl Jar {
    /// The value of a note, if this browser has it.
    pub(in crate::web) fn read_note<'a>(&self, request: &'a Parts, note: Note) -> Option<&'a str> {
        let is_it = |name: &str| {
            let rest = name.strip_prefix(PREFIX).and_then(|rest| rest.strip_prefix(note.word()));
            rest == Some(&self.note_suffix)
        };
        self.all(request).find(|(name, _)| is_it(name)).map(|(_, value)| value)
    }

    /// Leaves a note that says no more than its name. Its value is the format's version.
    pub(in crate::web) fn note(&self, note: Note) -> HeaderMap {
        self.set_note(note, Some(VERSION))
    }

    /// Leaves a note with this value, or removes it.
    pub(in crate::web) fn set_note(&self, note: Note, value: Option<&str>) -> HeaderMap {
        let lifetime = if value.is_some() { LIFETIME } else { Duration::ZERO };
        set_cookies(self.styles, &self.note_name(note), value.unwrap_or_default(), lifetime)
    }

    /// Removes a note, if this browser has it.
    pub(in crate::web) fn remove_note(&self, request: &Parts, note: Note) -> HeaderMap {
        self.read_note(request, note).map(|_| self.set_note(note, None)).unwrap_or_default()
    }

    pub(in crate::web) fn seal_note(
        &self,
        note: Note,
        content: &[u8],
        now: SystemTime,
    ) -> Result<HeaderMap, CryptoError> {
        Ok(self.set_note(note, Some(&self.seal(&self.note_name(note), now + LIFETIME, content.into())?)))
    }

    /// What is sealed in a note, if this browser has it and it opens.
    pub(in crate::web) fn open_note(&self, request: &Parts, note: Note) -> Option<Vec<u8>> {
        self.open(&self.note_name(note), self.read_note(request, note)?)
    }

    /// Whether someone else logged in at this browser last. A note that does not open could be anyone's.
    pub(in crate::web) fn had_another_user(&self, request: &Parts, user: &[u8]) -> bool {
        self.read_note(request, Note::LastUser).is_some()
            && self.open_note(request, Note::LastUser).as_deref() != Some(user)
    }

    /// Whether a login at this IdP must ask it to check the user again.
    pub(in crate::web) fn must_reauthenticate(note: Option<&str>, idp: &str) -> bool {
        note.is_some_and(|note| !note.split('.').skip(1).any(|settled| settled == short_digest(idp)))
    }

    /// The value of [`Note::Reauthenticate`] once `idp` no longer has the session of the user who left.
    pub(in crate::web) fn settled(note: Option<&str>, idp: &str) -> String {
        let digest = short_digest(idp);
        let is_kept = |other: &&str| *other != digest && other.bytes().all(|byte| byte.is_ascii_hexdigit());
        let others = note.unwrap_or_default().split('.').skip(1).filter(is_kept);
        [VERSION, &digest].into_iter().chain(others).take(1 + MAX_IDPS).collect::<Vec<_>>().join(".")
    }

    /// The parcel as the value of a URL's parameter. It is empty if the system gives no random bytes.
    pub(in crate::web) fn seal_parcel(&self, parcel: &Parcel, now: SystemTime) -> String {
        let content = serde_json::to_vec(parcel).unwrap_or_default();
        self.seal(&self.parcel_name(), now + PARCEL_LIFETIME, content).unwrap_or_default()
    }

    pub(in crate::web) fn open_parcel(&self, value: &str, now: SystemTime) -> Option<Parcel> {
        let expires = UNIX_EPOCH.checked_add(Duration::from_millis(claimed_expiry(value)?))?;
        serde_json::from_slice(&self.open(&self.parcel_name(), value).filter(|_| now < expires)?).ok()
    }

    /// Leaves those notes of `parcel` that the browser lacks. Anyone can link to a parcel, so it replaces none.
    pub(in crate::web) fn unpack(&self, request: &Parts, parcel: &Parcel) -> HeaderMap {
        let mut headers = HeaderMap::new();
        for (note, value) in [(Note::Reauthenticate, &parcel.reauthenticate), (Note::LastUser, &parcel.last_user)] {
            if value.is_some() && self.read_note(request, note).is_none() {
                crate::web::http::reply::extend(&mut headers, &self.set_note(note, value.as_deref()));
            }
        }
        headers
    }

    fn note_name(&self, note: Note) -> String {
        format!("{PREFIX}{}{}", note.word(), self.note_suffix)
    }

    fn parcel_name(&self) -> String {
        format!("parcel-{}", self.note_suffix)
    }
}
