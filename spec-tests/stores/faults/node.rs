//! SP processes that share a store, and the IdP that they trust.

use std::fs::File;
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering};

use samlproof::crypto::KeyKind;
use samlproof::test_idp::{TestIdp, key_pair};

use crate::stores::server::{free_port, wait_until};
use crate::support::program::Folder;

/// The public origin of all nodes. The client sends its requests to a node's own port on loopback instead.
pub const ORIGIN: &str = "https://sp.example.com";
const SECRET: &str = "0123456789abcdef0123456789abcdef";

/// A kind of node. It serves `/saml/login`, `/saml/acs`, `/saml/logout` and `/saml/sls`.
pub trait Program: Sync {
    /// The command that starts one. It runs in `setup.folder`, which is the node's own.
    fn command(&self, setup: &Setup<'_>) -> Command;

    /// The path and headers of a GET that is answered with 200 for a user who is logged in, and with 401 for others.
    fn user_check(&self) -> (&'static str, &'static [(&'static str, &'static str)]) {
        ("/user", &[])
    }
}

pub struct Setup<'a> {
    /// It holds `settings.toml`, with the sections `sp` and `idp`.
    pub folder: &'a Path,
    pub port: u16,
    pub store: &'a str,
    pub cookie_secret: &'a str,
}

impl Setup<'_> {
    /// Passes this on as `released/app.rs` reads it.
    pub fn for_app(&self, mut command: Command) -> Command {
        command.env("NODE_PORT", self.port.to_string()).env("NODE_STORE", self.store);
        command.env("NODE_SECRET", self.cookie_secret).current_dir(self.folder);
        command
    }
}

pub fn new_idp() -> TestIdp {
    let (key, certificate) = key_pair(KeyKind::P256, "IdP").unwrap();
    TestIdp::with_key(key, certificate)
}

/// The process ends when this is dropped.
pub struct Node {
    pub port: u16,
    pub idp: TestIdp,
    pub user_check: (&'static str, &'static [(&'static str, &'static str)]),
    /// Counts each kill and each start after one, so it is odd while the node is down.
    lives: AtomicU32,
    process: Mutex<(Command, Child)>,
    folder: Folder,
}

impl Node {
    pub fn start(program: &dyn Program, idp: &TestIdp, store: &str) -> Self {
        let (folder, port) = (Folder::new(), free_port());
        folder.file("idp.xml", idp.metadata().unwrap());
        folder.file(
            "settings.toml",
            format!(
                "[sp]\nentityId = '{ORIGIN}/saml/metadata'\nassertionConsumerService.url = '{ORIGIN}/saml/acs'\n\
                 singleLogoutService.url = '{ORIGIN}/saml/sls'\n[idp]\nmetadataFile = 'idp.xml'\n"
            ),
        );
        let mut command = program.command(&Setup { folder: folder.path(), port, store, cookie_secret: SECRET });
        let log = File::create(folder.path().join("log")).unwrap();
        command.current_dir(folder.path()).stdin(Stdio::null()).stdout(log.try_clone().unwrap()).stderr(log);
        let child = command.spawn().unwrap();
        let (idp, user_check, process) = (idp.clone(), program.user_check(), Mutex::new((command, child)));
        let node = Self { port, idp, user_check, lives: AtomicU32::new(0), process, folder };
        node.wait_until_it_listens();
        node
    }

    /// Sends it SIGKILL, and starts it again.
    pub fn kill_and_restart(&self) {
        self.lives.fetch_add(1, Ordering::SeqCst);
        {
            let (command, child) = &mut *self.process.lock().unwrap();
            child.kill().unwrap();
            child.wait().unwrap();
            *child = command.spawn().unwrap();
        }
        self.wait_until_it_listens();
        self.lives.fetch_add(1, Ordering::SeqCst);
    }

    /// Runs `request`, and says whether the node was down at any time during it.
    pub fn watch<T>(&self, request: impl FnOnce() -> T) -> (T, bool) {
        let before = self.lives.load(Ordering::SeqCst);
        (request(), before % 2 == 1 || self.lives.load(Ordering::SeqCst) != before)
    }

    fn wait_until_it_listens(&self) {
        wait_until("the node listens", || {
            let exit = self.process.lock().unwrap().1.try_wait().unwrap();
            assert!(exit.is_none(), "{}", std::fs::read_to_string(self.folder.path().join("log")).unwrap());
            TcpStream::connect(("127.0.0.1", self.port)).is_ok()
        });
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        if let Ok((_, child)) = self.process.get_mut() {
            let _ = (child.kill(), child.wait());
        }
    }
}
