//! `samlproof serve`, with its settings in a temporary folder.

use std::fs::{File, read_to_string};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::LazyLock;

use samlproof::crypto::KeyKind;
use samlproof::test_idp::{TestIdp, key_pair};

use super::client::{Answer, Client, user};
use super::{Process, wait_until};
use crate::support::KeyPair;
use crate::support::cli::{Run, finish};
use crate::support::program::Folder;

pub const ORIGIN: &str = "https://app.example.com";
pub const ANY_PORTS: &str = "listen = '127.0.0.1:0'\nadminListen = '127.0.0.1:0'";
pub const SECRET: &str = "cookieSecret = '0123456789abcdef0123456789abcdef'";

/// The rules of the manual.
pub const RULES: &str = "
[[gateway.rules]]
path = '/admin'
groups = ['admins']
[[gateway.rules]]
path = '/assets'
public = true
[[gateway.rules]]
path = '/'
";

pub static SP_KEY: LazyLock<KeyPair> = LazyLock::new(|| key_pair(KeyKind::P256, "SP").unwrap());
pub static IDP: LazyLock<TestIdp> = LazyLock::new(|| idp("idp"));

/// An IdP with a key of its own, at `https://NAME.example.org`.
pub fn idp(name: &str) -> TestIdp {
    let (key, certificate) = key_pair(KeyKind::P256, name).unwrap();
    TestIdp::with_key(key, certificate).at(&format!("https://{name}.example.org"))
}

/// A folder with the SP's key pair, and with [`IDP`]'s metadata as `idp.xml`.
pub fn folder() -> Folder {
    let folder = Folder::new();
    std::fs::create_dir(folder.path().join("certs")).unwrap();
    folder.file("certs/sp.key", SP_KEY.0.to_pem());
    folder.file("certs/sp.crt", SP_KEY.1.to_pem());
    folder.file("idp.xml", IDP.metadata().unwrap());
    folder
}

/// Settings for an SP at `origin`. `gateway` follows the line `[gateway]`.
pub fn settings(origin: &str, gateway: &str) -> String {
    format!(
        "[sp]\nentityId = '{origin}/saml/metadata'\nassertionConsumerService.url = '{origin}/saml/acs'\n\
         singleLogoutService.url = '{origin}/saml/slo'\n\
         allowedReturnOrigins = ['https://wiki.example.com', 'https://ops.eu.example.com', 'https://example.net']\n\
         [idp]\nmetadataFile = 'idp.xml'\nkey = 'main'\n[gateway]\n{gateway}\n"
    )
}

/// The same at [`ORIGIN`], on any free ports.
pub fn usual_settings(gateway: &str) -> String {
    settings(ORIGIN, &format!("{ANY_PORTS}\n{gateway}"))
}

pub struct Gateway {
    pub process: Process,
    pub folder: Folder,
    pub port: u16,
    pub admin_port: u16,
    program: Program,
}

/// Which `samlproof` to run, and in what environment.
pub struct Program {
    pub path: PathBuf,
    pub script: Option<PathBuf>,
    pub environment: Vec<(&'static str, String)>,
}

impl Program {
    pub fn at(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), script: None, environment: Vec::new() }
    }

    pub fn built() -> Self {
        Self::at(env!("CARGO_BIN_EXE_samlproof"))
    }

    /// The built command, started by `sh` after the lines `before`, and with the redirections `after`.
    pub fn through_shell(folder: &Folder, before: &str, after: &str) -> Self {
        let script =
            folder.file("start", format!("{before}\nexec {} \"$@\" {after}\n", env!("CARGO_BIN_EXE_samlproof")));
        Self { script: Some(script), ..Self::at("sh") }
    }

    fn command(&self, folder: &Folder, arguments: &str) -> Command {
        let mut command = Command::new(&self.path);
        command.args(&self.script).current_dir(folder.path()).envs(self.environment.clone());
        command.args(arguments.split_whitespace()).args(["--settings", "settings.toml"]);
        command
    }
}

impl Gateway {
    /// With [`usual_settings`].
    pub fn start(gateway: &str) -> Self {
        Self::in_folder(folder(), &usual_settings(gateway))
    }

    pub fn in_folder(folder: Folder, settings: &str) -> Self {
        folder.file("settings.toml", settings);
        Self::serving(folder)
    }

    /// With the `settings.toml` that is there.
    pub fn serving(folder: Folder) -> Self {
        Self::running(Program::built(), folder)
    }

    pub fn running(program: Program, folder: Folder) -> Self {
        let (process, [port, admin_port]) = spawn(&folder, &program, |_| ());
        Self { process, folder, port, admin_port, program }
    }

    /// Ends it with SIGKILL, if it still runs, and starts it again.
    pub fn restart(&mut self) {
        self.restart_and(|_| ());
    }

    /// The same, with something to do before it listens.
    pub fn restart_and(&mut self, meanwhile: impl FnOnce(&Process)) {
        let _ = self.process.0.kill();
        self.process.0.wait().unwrap();
        (self.process, [self.port, self.admin_port]) = spawn(&self.folder, &self.program, meanwhile);
    }

    /// Writes the settings, sends SIGHUP, and says whether they took effect.
    pub fn reload(&self, settings: &str) -> bool {
        let before = self.metric("reloads_total");
        self.folder.file("settings.toml", settings);
        self.process.signal("HUP");
        wait_until("it has reloaded", || self.metric("reloads_total") > before);
        self.metric("last_reload_successful") == Some(1)
    }

    pub fn client(&self) -> Client {
        Client::new(self.port, "app.example.com")
    }

    /// The same browser, at this node.
    pub fn visited_by(&self, client: &Client) -> Client {
        Client { port: self.port, ..client.clone() }
    }

    #[track_caller]
    pub fn log_in(&self, name: &str, groups: &[&str]) -> Client {
        self.client().logged_in(&IDP, user(name, groups))
    }

    pub fn admin(&self, path: &str) -> Answer {
        Client::new(self.admin_port, "127.0.0.1").get(path)
    }

    /// The value of the first sample that starts so, after `samlproof_`.
    pub fn metric(&self, start: &str) -> Option<u64> {
        let (page, start) = (self.admin("/metrics").body, format!("samlproof_{start}"));
        page.lines().find(|line| line.starts_with(&start))?.rsplit(' ').next()?.parse().ok()
    }

    /// Runs another command on its settings.
    pub fn run(&self, arguments: &str) -> Run {
        finish(&mut self.program.command(&self.folder, arguments))
    }

    pub fn log(&self) -> String {
        read_to_string(self.folder.path().join("log")).unwrap()
    }
}

impl Drop for Gateway {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("The gateway's log:\n{}", self.log());
        }
    }
}

fn spawn(folder: &Folder, program: &Program, meanwhile: impl FnOnce(&Process)) -> (Process, [u16; 2]) {
    let (out, log) = (folder.path().join("out"), folder.path().join("log"));
    let mut command = program.command(folder, "serve");
    command.stdin(Stdio::null()).stdout(File::create(&out).unwrap());
    let mut process =
        Process(command.stderr(File::options().create(true).append(true).open(&log).unwrap()).spawn().unwrap());
    meanwhile(&process);
    wait_until("the gateway listens", || {
        assert!(process.0.try_wait().unwrap().is_none(), "the gateway has ended:\n{}", read_to_string(&log).unwrap());
        read_to_string(&out).unwrap().contains("Ctrl-C")
    });
    let banner = read_to_string(&out).unwrap();
    let ports = banner.split_whitespace().filter_map(|word| word.strip_prefix("http://127.0.0.1:")?.parse().ok());
    (process, ports.collect::<Vec<_>>().try_into().unwrap())
}
