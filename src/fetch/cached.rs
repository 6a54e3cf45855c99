//! The last good copy of one source, and the refresh that replaces it.

use std::fmt;
use std::io::{self, ErrorKind};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError, RwLock, Weak};
use std::time::{Duration, Instant, SystemTime};

use http::StatusCode;

use super::download::{self, Answer, Validators};
use super::pace::Pace;
use super::refresher::Refreshed;
use super::source::shown;
use super::timer::{Alarm, Task};
use super::worker::Worker;
use super::{Refresher, Size, Source, disk, lock, schedule};
use crate::base::refusal::Refusal;
use crate::crypto::random_bytes;
use crate::metadata::{self, Lifetime, MetadataReader};

/// Makes a value of a document. During a refresh it is also given the value that it would replace.
type Read<T> = dyn Fn(&MetadataReader, &mut dyn io::Read, Option<&T>) -> Result<(T, Lifetime), Refusal> + Send + Sync;

/// What was made of the metadata at a source, kept current for as long as this lives.
pub(crate) struct Cached<T> {
    loader: Arc<Loader<T>>,
    /// Locked only to clone or swap the pointer, so that no login waits.
    copy: RwLock<Arc<Snapshot<T>>>,
    record: Mutex<Record>,
    /// Held for a whole refresh, so that an older download cannot replace a newer.
    refreshing: Mutex<()>,
    this: Weak<Self>,
}

struct Loader<T> {
    source: Source,
    size: Size,
    read: Box<Read<T>>,
    worker: Worker,
    /// What the latest answer said.
    pace: Mutex<Pace>,
    /// Whether a message has shown that the copy may be out of date, and so may a cache's.
    is_doubted: AtomicBool,
}

pub(crate) struct Snapshot<T> {
    pub(crate) value: T,
    lifetime: Lifetime,
    validators: Validators,
}

/// Why a source gave no copy.
#[derive(Clone)]
pub(crate) struct Unavailable {
    pub(crate) refusal: Refusal,
    /// The server says that it has no such document.
    pub(crate) is_absent: bool,
    pub(crate) pace: Pace,
}

impl From<Refusal> for Unavailable {
    fn from(refusal: Refusal) -> Self {
        Self { refusal, is_absent: false, pace: Pace::default() }
    }
}

#[derive(Default)]
struct Record {
    last_attempt: Option<Instant>,
    last_success: Option<SystemTime>,
    last_error: Option<Refusal>,
    /// Since the last success.
    failures: u32,
    was_absent: bool,
    alarm: Option<Alarm>,
}

impl<T: Send + Sync + 'static> Cached<T> {
    /// Waits for the first copy: from the server, or failing that from disk.
    pub(crate) fn start(
        source: Source,
        size: Size,
        read: impl Fn(&MetadataReader, &mut dyn io::Read, Option<&T>) -> Result<(T, Lifetime), Refusal>
        + Send
        + Sync
        + 'static,
    ) -> Result<Arc<Self>, Unavailable> {
        let read = Box::new(read);
        let worker = Worker::new(size);
        let loader = Arc::new(Loader { source, size, read, worker, pace: Mutex::default(), is_doubted: false.into() });
        let copies = loader.on_worker(move |loader| {
            let saved = loader.saved();
            if saved.is_some() && loader.source.starts_from_disk {
                return Ok((None, saved));
            }
            // A restart may change the IdP at a URL, but must not bring back a member that an aggregate has dropped.
            let replaced = saved.as_ref().filter(|_| size == Size::Aggregate).map(|saved| &saved.value);
            Ok((Some(loader.newer(&loader.source.reader, saved.as_ref(), replaced)), saved))
        });
        let (newer, saved) = copies?;
        let has_asked = newer.is_some();
        let (copy, outcome) = match (newer.unwrap_or(Ok(None)), saved) {
            (Ok(Some(copy)), _) | (Ok(None), Some(copy)) => (copy, Ok(())),
            (Err(failure), Some(copy)) => (copy, Err(failure)),
            (Err(failure), None) => return Err(failure),
            (Ok(None), None) => return Err(download::unwanted(&loader.source, StatusCode::NOT_MODIFIED).into()),
        };
        let copy = RwLock::new(Arc::new(copy));
        let record = Mutex::default();
        let refreshing = Mutex::default();
        let cached = Arc::new_cyclic(|this| Self { loader, copy, record, refreshing, this: this.clone() });
        if has_asked {
            cached.note(outcome.as_ref().err());
        }
        Ok(cached)
    }

    pub(crate) fn copy(&self) -> Arc<Snapshot<T>> {
        self.copy.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub(crate) fn refresher(self: Arc<Self>) -> Refresher {
        Refresher(self)
    }

    /// Whether the server has said since the last success that it has no such document.
    pub(crate) fn is_withdrawn(&self) -> bool {
        lock(&self.record).was_absent
    }

    /// Brings the next refresh forward. Anyone can cause this, so the shortest interval and `Retry-After` still hold.
    pub(crate) fn refresh_soon(&self) {
        self.loader.is_doubted.store(true, Ordering::Relaxed);
        let least = self.loader.source.intervals(self.loader.size).0.max(self.loader.pause());
        let mut record = lock(&self.record);
        let soonest = record.last_attempt.map(|last| last + least);
        if let Some(soonest) = soonest.filter(|soonest| record.alarm.as_ref().is_some_and(|set| *soonest < set.at())) {
            record.alarm = Some(Alarm::set(soonest, self.this.clone()));
        }
    }

    /// Records and logs an attempt, and sets the time of the next.
    fn note(&self, failure: Option<&Unavailable>) {
        let Loader { source, size, .. } = &*self.loader;
        let lifetime = self.copy().lifetime;
        let now = SystemTime::now();
        let chance = random_bytes(1).ok().and_then(|bytes| bytes.first().copied()).unwrap_or_default();
        let mut record = lock(&self.record);
        record.failures = failure.map_or(0, |_| record.failures.saturating_add(1));
        record.was_absent = failure.is_some_and(|failure| failure.is_absent || record.was_absent);
        record.last_error = failure.map(|failure| failure.refusal.clone());
        record.last_success = failure.map_or(Some(now), |_| record.last_success);
        record.last_attempt = Some(Instant::now());
        let max_age = lock(&self.loader.pace).max_age.filter(|_| source.is_mdq && failure.is_none());
        let asked = Lifetime { cache_duration: lifetime.cache_duration.into_iter().chain(max_age).min(), ..lifetime };
        let wait = schedule::wait(asked, now.into(), record.failures, source.intervals(*size), chance);
        let wait = wait.max(self.loader.pause());
        record.alarm = Some(Alarm::set(Instant::now() + wait, self.this.clone()));
        drop(record);

        let url = shown(&source.url);
        let next = wait.as_secs();
        let Some(Unavailable { refusal, .. }) = failure else {
            return tracing::debug!("SAML metadata: {url} is current; next refresh in {next} s");
        };
        let failed = format!("SAML metadata: refreshing {url} failed, next attempt in {next} s: {refusal}");
        match lifetime.valid_until {
            Some(end) if end <= now.into() => tracing::error!("{failed}. The last good copy expired at {end}"),
            Some(end) => tracing::warn!("{failed}. The last good copy is kept until {end}"),
            None => tracing::warn!("{failed}. The last good copy is kept"),
        }
    }
}

impl<T: Send + Sync + 'static> Task for Cached<T> {
    fn run(&self) {
        // The outcome is logged and recorded.
        _ = self.refresh();
    }
}

impl<T: Send + Sync + 'static> Refreshed for Cached<T> {
    fn refresh(&self) -> Result<(), Refusal> {
        let _alone = lock(&self.refreshing);
        let held = self.copy();
        let reader = self.loader.source.reader.clone().now(SystemTime::now());
        let newer = self.loader.on_worker(move |loader| loader.newer(&reader, Some(&held), Some(&held.value)));
        let outcome = newer.map(|newer| {
            if let Some(copy) = newer.map(Arc::new) {
                // The old one is freed after the lock is.
                let _old = std::mem::replace(&mut *self.copy.write().unwrap_or_else(PoisonError::into_inner), copy);
            }
        });
        self.note(outcome.as_ref().err());
        outcome.map_err(|failure| failure.refusal)
    }

    fn last_success(&self) -> Option<SystemTime> {
        lock(&self.record).last_success
    }

    fn last_error(&self) -> Option<Refusal> {
        lock(&self.record).last_error.clone()
    }
}

impl<T: 'static> Loader<T> {
    fn on_worker<R: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Self) -> Result<R, Unavailable> + Send + 'static,
    ) -> Result<R, Unavailable> {
        let loader = self.clone();
        self.worker.run(move || work(&loader)).ok_or_else(|| self.panicked())?
    }

    fn panicked(&self) -> Refusal {
        download::unavailable(&self.source, "a panic while reading it")
    }

    /// How long the server has asked to be left alone, within the longest interval.
    fn pause(&self) -> Duration {
        lock(&self.pace).retry_after.unwrap_or_default().min(self.source.intervals(self.size).1)
    }

    /// The server's copy, or `None` if it confirms the one that is `held`.
    fn newer(
        &self,
        reader: &MetadataReader,
        held: Option<&Snapshot<T>>,
        replaced: Option<&T>,
    ) -> Result<Option<Snapshot<T>>, Unavailable> {
        let source = &self.source;
        // An expired copy is not worth confirming.
        let held = held.filter(|held| metadata::unexpired(held.lifetime.valid_until, reader.instant()).is_ok());
        let known = held.map(|held| held.validators.clone()).unwrap_or_default();
        let earlier = std::mem::take(&mut *lock(&self.pace));
        let (answer, pace) = download::get(source, self.size, &known, self.is_doubted.swap(false, Ordering::Relaxed))?;
        let is_confirmed = matches!(answer, Answer::Status(StatusCode::NOT_MODIFIED));
        *lock(&self.pace) = Pace { max_age: pace.max_age.or(earlier.max_age.filter(|_| is_confirmed)), ..pace };
        let (mut xml, validators) = match answer {
            Answer::Body(xml, validators) => (xml, validators),
            Answer::Status(StatusCode::NOT_MODIFIED) if known != Validators::default() => return Ok(None),
            Answer::Status(status) => {
                let is_absent = matches!(status, StatusCode::NOT_FOUND | StatusCode::GONE);
                return Err(Unavailable { refusal: download::unwanted(source, status), is_absent, pace });
            }
        };
        let Some(path) = &source.cache_file else {
            return Ok(Some(self.read(reader, &mut xml, validators, replaced)?));
        };
        let mut saving = disk::Saving::start(path, &source.url, &validators, xml);
        let copy = self.read(reader, &mut saving, validators, replaced)?;
        if let Err(error) = saving.finish() {
            tracing::warn!("SAML metadata: cannot write the copy {path:?}: {error}");
        }
        Ok(Some(copy))
    }

    /// The copy on disk, if it passes the same checks as a download.
    fn saved(&self) -> Option<Snapshot<T>> {
        let Source { url, reader, cache_file, .. } = &self.source;
        let path = cache_file.as_ref()?;
        disk::remove_abandoned(path);
        let copy = match disk::open(path, url, self.source.most_bytes(self.size)) {
            Err(error) if error.kind() == ErrorKind::NotFound => return None,
            Err(error) => Err(error.to_string()),
            Ok((mut xml, validators)) => {
                self.read(reader, &mut xml, validators, None).map_err(|refusal| refusal.to_string())
            }
        };
        copy.inspect_err(|why| tracing::warn!("SAML metadata: the copy {path:?} is not used: {why}")).ok()
    }

    fn read(
        &self,
        reader: &MetadataReader,
        xml: &mut dyn io::Read,
        validators: Validators,
        replaced: Option<&T>,
    ) -> Result<Snapshot<T>, Refusal> {
        // This calls the application's code, whose panic must not end the refreshes.
        let read = catch_unwind(AssertUnwindSafe(|| (self.read)(reader, xml, replaced)));
        let (value, lifetime) = read.map_err(|_| self.panicked())??;
        Ok(Snapshot { value, lifetime, validators })
    }
}

impl<T> fmt::Debug for Cached<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.loader.source.fmt(f)
    }
}
