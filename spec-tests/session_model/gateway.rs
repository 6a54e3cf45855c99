//! Two gateways on one SQLite file. libfaketime gives them their clocks, and triggers make the store fail.

use std::cell::RefCell;
use std::path::PathBuf;
use std::time::SystemTime;

use super::Nodes;
use super::idps::{Idps, KEYS, date_and_time, sp_settings, time};
use super::model::{IDLE_LIMIT, NodeSettings};
use crate::gateway::support::gateway::{ANY_PORTS, Gateway, Program, SECRET};
use crate::support::program::Folder;
use crate::support::random::Random;

/// One user gets a quarter of it, which must last for a history.
const QUOTA: usize = 256;

pub struct Gateways {
    idps: [String; 3],
    nodes: Vec<Gateway>,
    /// The SQL that makes the store work again.
    repair: RefCell<String>,
    shared: Folder,
}

impl Gateways {
    pub fn start(idps: &Idps) -> Self {
        let idps = KEYS.map(|key| idps.settings(key));
        let mut all = Self { idps, nodes: Vec::new(), repair: RefCell::default(), shared: Folder::new() };
        for node in 0..2 {
            all.set_clock(node, time(0));
            let folder = Folder::new();
            folder.file("settings.toml", all.settings(NodeSettings::USUAL));
            let environment = [
                ("LD_PRELOAD", "/usr/$LIB/faketime/libfaketimeMT.so.1"),
                ("FAKETIME_TIMESTAMP_FILE", all.clock(node).to_str().unwrap()),
                ("FAKETIME_NO_CACHE", "1"),
                ("DONT_FAKE_MONOTONIC", "1"),
                ("NO_FAKE_STAT", "1"),
                ("TZ", "UTC"),
            ]
            .map(|(name, value)| (name, value.to_owned()));
            all.nodes.push(Gateway::running(Program { environment: environment.into(), ..Program::built() }, folder));
        }
        all
    }

    fn settings(&self, settings: NodeSettings) -> String {
        let others = KEYS.iter().zip(&self.idps).skip(1).filter(|(key, _)| settings.knows(key));
        format!(
            "{}[idp]\n{}[gateway]\n{ANY_PORTS}\n{SECRET}\nstore = 'sqlite:{}?idp_quota={QUOTA}'\n\
             sessionLifetime = {}\nsessionIdleTimeout = {IDLE_LIMIT}\n{}",
            sp_settings(settings.has_single_logout),
            self.idps[0],
            self.database().display(),
            settings.lifetime,
            others.map(|(_, idp)| format!("[[gateway.idps]]\n{idp}")).collect::<String>(),
        )
    }

    fn clock(&self, node: usize) -> PathBuf {
        self.shared.path().join(format!("clock-{node}"))
    }

    fn database(&self) -> PathBuf {
        self.shared.path().join("store.sqlite")
    }

    fn execute(&self, sql: &str) {
        rusqlite::Connection::open(self.database()).unwrap().execute_batch(sql).unwrap();
    }
}

impl Nodes for Gateways {
    fn port(&self, node: usize) -> u16 {
        self.nodes[node].port
    }

    fn reload(&self, node: usize, settings: NodeSettings) {
        assert!(self.nodes[node].reload(&self.settings(settings)));
    }

    fn set_clock(&self, node: usize, time: SystemTime) {
        // The node must never read half a file.
        let next = self.shared.file("clock", date_and_time(time).join(" "));
        std::fs::rename(next, self.clock(node)).unwrap();
    }

    fn break_store(&self, random: &mut Random) -> String {
        let tables = *random.pick::<&[_]>(&[&["session"], &["logout"], &["replay"], &["session", "logout", "replay"]]);
        let writes = *random.pick::<&[_]>(&[&[], &["INSERT"], &["DELETE"], &["INSERT", "UPDATE", "DELETE"]]);
        let (mut damage, mut repair) = (String::new(), String::new());
        for table in tables {
            if writes.is_empty() {
                damage += &format!("ALTER TABLE {table} RENAME TO away_{table};");
                repair += &format!("ALTER TABLE away_{table} RENAME TO {table};");
            }
            for write in writes {
                damage += &format!(
                    "CREATE TRIGGER {table}_{write} BEFORE {write} ON {table} BEGIN SELECT raise(ABORT, 'down'); END;"
                );
                repair += &format!("DROP TRIGGER {table}_{write};");
            }
        }
        self.execute(&damage);
        self.repair.replace(repair);
        if writes.is_empty() { format!("any use of {tables:?}") } else { format!("{writes:?} of {tables:?}") }
    }

    fn mend_store(&self) {
        self.execute(&self.repair.take());
    }

    fn end_all_sessions(&self, node: usize, idp: &str) -> bool {
        self.nodes[node].run(&format!("end-sessions --idp {idp} --all")).status == 0
    }

    fn quota(&self) -> usize {
        QUOTA
    }

    fn has_idle_limit(&self) -> bool {
        true
    }
}
