//! Two nodes of an axum application, whose store can fail at any one of its operations.

use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use axum::Router;
use axum::extract::Request;
use axum::routing::get;
use samlproof::tenants::Registry;
use samlproof::web::{Saml, User};
use samlproof::{MemoryStore, ServiceProvider, Settings};
use tokio::runtime::Runtime;
use tower::ServiceExt;

use super::Nodes;
use super::idps::{Idps, KEYS, sp_settings};
use super::model::{IDLE_LIMIT, NodeSettings};
use crate::support::random::Random;
use crate::web::failing::{Failing, Failure};
use crate::web::site::SECRET;

const QUOTA: usize = 64;

#[derive(Clone, Copy, PartialEq)]
pub enum SessionKind {
    Stored,
    Tower,
}

struct Node {
    port: u16,
    clock: Arc<Mutex<SystemTime>>,
    running: Arc<Mutex<Option<(Saml, Router)>>>,
}

pub struct Library {
    kind: SessionKind,
    /// The settings with each IdP.
    idps: [Settings; 3],
    store: Failing,
    nodes: [Node; 2],
    runtime: Runtime,
}

impl Library {
    pub fn start(idps: &Idps, kind: SessionKind) -> Self {
        let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build().unwrap();
        let with_idp =
            |key| Settings::from_toml(&format!("{}[idp]\n{}", sp_settings(true), idps.settings(key))).unwrap();
        let store = Failing::new(MemoryStore::new().with_idp_quota(QUOTA));
        let library =
            Self { kind, idps: KEYS.map(with_idp), store, nodes: [(); 2].map(|()| listen(&runtime)), runtime };
        (0..2).for_each(|node| library.reload(node, NodeSettings::USUAL));
        library
    }
}

fn listen(runtime: &Runtime) -> Node {
    let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
    let port = listener.local_addr().unwrap().port();
    let node = Node { port, clock: Arc::new(Mutex::new(SystemTime::UNIX_EPOCH)), running: Arc::default() };
    let running = node.running.clone();
    let current = move |request: Request| running.lock().unwrap().clone().unwrap().1.oneshot(request);
    runtime.spawn(axum::serve(listener, Router::new().fallback(current)).into_future());
    node
}

impl Nodes for Library {
    fn port(&self, node: usize) -> u16 {
        self.nodes[node].port
    }

    fn reload(&self, node: usize, settings: NodeSettings) {
        let (node, all) = (&self.nodes[node], self.idps.iter().map(|each| each.idp().unwrap().clone()));
        let clock = node.clock.clone();
        let sp = ServiceProvider::new(Settings::from_toml(&sp_settings(settings.has_single_logout)).unwrap());
        let saml = Saml::builder(sp.with_clock(move || *clock.lock().unwrap()))
            .idps(Registry::from_iter(all.filter(|idp| settings.knows(idp.key()))))
            .store(self.store.clone())
            .cookie_secrets([SECRET])
            .session_lifetime(Duration::from_secs(settings.lifetime))
            .build()
            .unwrap();
        let check = async |user: User| {
            [("remote-user", user.name_id().unwrap().value().to_owned()), ("remote-idp", user.idp().to_owned())]
        };
        let pages = Router::new().route("/check/caddy", get(check));
        let app = match self.kind {
            SessionKind::Stored => {
                let sessions = saml.sessions(self.store.clone()).sealed();
                saml.mount_with(pages, sessions.idle_timeout(Duration::from_secs(IDLE_LIMIT)))
            }
            SessionKind::Tower => saml.mount(pages).layer(saml.session_layer(self.store.clone())),
        };
        *node.running.lock().unwrap() = Some((saml, app));
    }

    fn set_clock(&self, node: usize, time: SystemTime) {
        *self.nodes[node].clock.lock().unwrap() = time;
    }

    fn break_store(&self, random: &mut Random) -> String {
        let failure = Failure {
            after: random.below(6),
            operations: *random.pick(&[1, 1, 2, usize::MAX, usize::MAX]),
            takes_effect: random.below(3) == 0,
        };
        self.store.fail(Some(failure));
        format!("{failure:?}")
    }

    fn mend_store(&self) {
        self.store.fail(None);
    }

    fn end_all_sessions(&self, node: usize, idp: &str) -> bool {
        let (saml, _) = self.nodes[node].running.lock().unwrap().clone().unwrap();
        self.runtime.block_on(saml.end_all_sessions(idp)).is_ok()
    }

    fn quota(&self) -> usize {
        QUOTA
    }

    fn has_idle_limit(&self) -> bool {
        self.kind == SessionKind::Stored
    }
}
