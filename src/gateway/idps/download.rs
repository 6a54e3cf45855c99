//! Metadata that is fetched in the background, and tried again until it arrives. A reload keeps what has not changed.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use super::ledger::Ledger;
use crate::fetch::{Alarm, Refresher, Size, Source, Task, lock};
use crate::gateway::config::{Entry, GatewaySettings};
use crate::settings::file::idp::postponed::Obtained;
use crate::tenants::Federation;

/// How long a start or a reload waits for a download that others can do without.
const PATIENCE: Duration = Duration::from_secs(3);
const POLL_INTERVAL: Duration = Duration::from_millis(5);
/// The waits between attempts double from the first to the longest, or to the source's shortest interval.
const FIRST_RETRY: Duration = Duration::from_secs(2);
const PENDING: &str = "has not answered yet";
pub(in crate::gateway) const FEDERATION_KEY: &str = "gateway.federation.metadataUrl";

/// Is called when metadata has arrived for the first time.
pub(in crate::gateway) type OnArrival = Arc<dyn Fn() + Send + Sync>;

/// The downloads of one reading of the settings, by the fingerprints of their sections.
#[derive(Clone, Default)]
pub(in crate::gateway) struct Downloads(HashMap<String, Arc<Download>>);

struct Download {
    /// The setting that names the metadata.
    key: String,
    /// The start waits for the main IdP and the federation, which are the operator's own choice.
    is_essential: bool,
    fetch: Box<dyn Fn() -> Result<Fetched, String> + Send + Sync>,
    longest_wait: Duration,
    on_arrival: OnArrival,
    progress: Mutex<Progress>,
    this: Weak<Self>,
}

#[derive(Clone)]
enum Fetched {
    Idp(Arc<Obtained>),
    Federation(Federation),
}

#[derive(Default)]
struct Progress {
    outcome: Option<Result<Fetched, String>>,
    /// Whether an attempt is due at once, or under way.
    is_busy: bool,
    failures: u32,
    alarm: Option<Alarm>,
}

impl Downloads {
    /// Starts each download that `gateway` needs, or refreshes it if `self` has it already, and waits for them a while.
    pub(in crate::gateway) fn renewed(
        &self,
        gateway: &GatewaySettings,
        ledger: &Ledger,
        on_arrival: &OnArrival,
    ) -> Self {
        let mut all = HashMap::new();
        let mut add = |fingerprint: &str, key, is_essential, longest_wait, fetch| {
            let new = || {
                let (on_arrival, progress) = (on_arrival.clone(), Mutex::default());
                Arc::new_cyclic(|this| Download {
                    key,
                    is_essential,
                    fetch,
                    longest_wait,
                    on_arrival,
                    progress,
                    this: this.clone(),
                })
            };
            all.entry(fingerprint.to_owned())
                .or_insert_with(|| self.0.get(fingerprint).cloned().unwrap_or_else(new))
                .start();
        };
        if let Some(source) = gateway.federation.clone() {
            let (members, wait) = (gateway.federation_members.clone(), source.intervals(Size::Aggregate).0);
            let fetch =
                move || fetch_federation(from_disk(source.clone()), members.as_deref()).map(Fetched::Federation);
            add(&gateway.federation_fingerprint, FEDERATION_KEY.into(), true, wait, Box::new(fetch));
        }
        for entry in &gateway.entries {
            let Some(postponed) = &entry.postponed else { continue };
            let (own, known) = (postponed.clone(), ledger.entity_id_of(entry).map(str::to_owned));
            let fetch = move || {
                let obtained = own.get(|mut source| {
                    source.known_entity_id.clone_from(&known);
                    from_disk(source)
                });
                obtained.map(|obtained| Fetched::Idp(Arc::new(obtained)))
            };
            let wait = postponed.retry_interval();
            add(&postponed.fingerprint, postponed.source_key(), entry.is_main_section(), wait, Box::new(fetch));
        }
        let all = Self(all);
        all.wait(gateway.entries.iter().any(|entry| entry.idp.is_some()));
        all
    }

    /// Past its patience, it waits only for what is essential, or for the first IdP of all.
    fn wait(&self, has_an_idp: bool) {
        let started = Instant::now();
        loop {
            let has_an_idp = has_an_idp || self.0.values().any(|it| matches!(lock(&it.progress).outcome, Some(Ok(_))));
            let is_awaited = |download: &Arc<Download>| {
                let progress = lock(&download.progress);
                let is_missed = progress.outcome.is_none() && (download.is_essential || !has_an_idp);
                progress.is_busy && (started.elapsed() < PATIENCE || is_missed)
            };
            if !self.0.values().any(is_awaited) {
                return;
            }
            std::thread::sleep(POLL_INTERVAL);
        }
    }

    pub(in crate::gateway) fn idp(&self, entry: &Entry) -> Option<Result<Obtained, String>> {
        Some(match self.outcome(&entry.postponed.as_ref()?.fingerprint) {
            Ok(Fetched::Idp(obtained)) => Ok(Obtained::clone(&obtained)),
            other => Err(other.err().unwrap_or_default()),
        })
    }

    pub(in crate::gateway) fn federation(&self, gateway: &GatewaySettings) -> Option<Result<Federation, String>> {
        gateway.federation.as_ref().map(|_| match self.outcome(&gateway.federation_fingerprint) {
            Ok(Fetched::Federation(federation)) => Ok(federation),
            other => Err(other.err().unwrap_or_default()),
        })
    }

    fn outcome(&self, fingerprint: &str) -> Result<Fetched, String> {
        let outcome = self.0.get(fingerprint).and_then(|download| lock(&download.progress).outcome.clone());
        outcome.unwrap_or_else(|| Err(PENDING.into()))
    }
}

/// A server that hangs then delays nothing. [`Download::run`] asks it next.
fn from_disk(mut source: Source) -> Source {
    source.starts_from_disk = true;
    source
}

/// Downloads the aggregate, and blocks. Without `members`, every member is admitted.
pub(in crate::gateway) fn fetch_federation(source: Source, members: Option<&[String]>) -> Result<Federation, String> {
    let members: Option<HashSet<String>> = members.map(|members| members.iter().cloned().collect());
    let is_admitted = move |entity_id: &str| members.as_ref().is_none_or(|members| members.contains(entity_id));
    let fetched = Federation::fetch(source, move |idp, metadata| is_admitted(metadata.entity_id()).then_some(idp));
    fetched.map_err(|refusal| format!("{refusal}. {}", refusal.hint()))
}

impl Download {
    fn start(&self) {
        let mut progress = lock(&self.progress);
        if !std::mem::replace(&mut progress.is_busy, true) {
            progress.alarm = Some(Alarm::set(Instant::now(), self.this.clone()));
        }
    }

    /// Gives a refresher if what has arrived came from disk.
    fn attempt(&self) -> Option<Refresher> {
        let outcome = (self.fetch)();
        let mut progress = lock(&self.progress);
        progress.outcome = Some(outcome.clone());
        match outcome {
            Ok(fetched) => {
                drop(progress);
                (self.on_arrival)();
                fetched.refresher().filter(|refresher| refresher.last_success().is_none())
            }
            Err(cause) => {
                let wait = FIRST_RETRY.saturating_mul(1 << progress.failures.min(16)).min(self.longest_wait);
                progress.failures += 1;
                progress.alarm = Some(Alarm::set(Instant::now() + wait, self.this.clone()));
                drop(progress);
                tracing::error!(
                    key = self.key,
                    cause,
                    retry_seconds = wait.as_secs(),
                    "an IdP's metadata did not load"
                );
                None
            }
        }
    }
}

impl Task for Download {
    fn run(&self) {
        let arrived = {
            let mut progress = lock(&self.progress);
            progress.is_busy = true;
            progress.outcome.clone().and_then(Result::ok)
        };
        if let Some(refresher) = arrived.map_or_else(|| self.attempt(), |fetched| fetched.refresher()) {
            // It logs its failure, keeps the last copy, and tries again by itself.
            _ = refresher.refresh_now();
        }
        lock(&self.progress).is_busy = false;
    }
}

impl Fetched {
    fn refresher(&self) -> Option<Refresher> {
        match self {
            Self::Idp(obtained) => obtained.0.as_ref()?.refresher(),
            Self::Federation(federation) => Some(federation.refresher()),
        }
    }
}
