//! A store's server of the caller's own, on loopback, with its data in a temporary folder.

use std::fs::{File, read_dir, read_to_string};
use std::io::Write;
use std::net::TcpListener;
use std::os::unix::fs::{MetadataExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

/// PostgreSQL and PgBouncer do not run as root.
const NOBODY: u32 = 65534;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Redis,
    Sentinel,
    Postgres,
    PgBouncer,
}

pub struct Server {
    pub kind: Kind,
    pub port: u16,
    pub tls_port: u16,
    pub program: PathBuf,
    folder: tempfile::TempDir,
    process: Option<Child>,
}

impl Server {
    /// A server that runs, and offers TLS with the certificate `server.pem`.
    pub fn new(kind: Kind) -> Self {
        Self::prepare(kind).with_tls().started(if kind == Kind::Redis { "tls-auth-clients no" } else { "" })
    }

    /// A server that has not started yet.
    pub fn prepare(kind: Kind) -> Self {
        let server = Self::empty(kind);
        if kind == Kind::Postgres {
            output(server.command(postgres("initdb"), "-D data -U test -A trust -E UTF8 --no-locale --no-sync"));
        }
        server.configure(&server.basics());
        server
    }

    /// A running standby of this PostgreSQL.
    pub fn standby(&self) -> Self {
        let server = Self::empty(Kind::Postgres);
        let arguments = format!("-D data -h 127.0.0.1 -p {} -U test -R -N -c fast --no-manifest", self.port);
        output(server.command(postgres("pg_basebackup"), &arguments));
        let basics = server.basics();
        server.started(&basics)
    }

    fn empty(kind: Kind) -> Self {
        let (port, folder) = (free_port(), tempfile::tempdir().unwrap());
        if matches!(kind, Kind::Postgres | Kind::PgBouncer) && folder.path().metadata().unwrap().uid() == 0 {
            chown(folder.path(), Some(NOBODY), Some(NOBODY)).unwrap();
        }
        let program = match kind {
            Kind::Redis => "redis-server".into(),
            Kind::Sentinel => "redis-sentinel".into(),
            Kind::Postgres => postgres("postgres"),
            Kind::PgBouncer => {
                Some(PathBuf::from("/usr/sbin/pgbouncer")).filter(|path| path.exists()).unwrap_or("pgbouncer".into())
            }
        };
        Self { kind, port, tls_port: port, program, folder, process: None }
    }

    fn basics(&self) -> String {
        let port = self.port;
        match self.kind {
            Kind::Redis => {
                format!("bind 127.0.0.1\nport {port}\nappendonly yes\nsave \"\"\nrepl-diskless-sync-delay 0")
            }
            Kind::Sentinel => format!("bind 127.0.0.1\nport {port}"),
            Kind::Postgres => format!(
                "listen_addresses = '127.0.0.1'\nport = {port}\nunix_socket_directories = ''\nshared_buffers = 32MB"
            ),
            Kind::PgBouncer => {
                std::fs::write(self.file("users"), "\"test\" \"\"\n").unwrap();
                format!(
                    "[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = trust\nauth_file = users"
                )
            }
        }
    }

    pub fn with_tls(mut self) -> Self {
        self.make_certificate("server");
        if self.kind == Kind::Postgres {
            self.configure("ssl = on\nssl_cert_file = '../server.pem'\nssl_key_file = '../server.key'");
        } else {
            self.tls_port = free_port();
            self.configure(&format!("tls-port {}\ntls-cert-file server.pem\ntls-key-file server.key", self.tls_port));
        }
        self
    }

    /// Starts it, with these further lines in its configuration.
    pub fn started(mut self, lines: &str) -> Self {
        self.configure(lines);
        self.start();
        self
    }

    pub fn configure(&self, lines: &str) {
        let path = self.file(if self.kind == Kind::Postgres { "data/postgresql.conf" } else { "server.conf" });
        writeln!(File::options().create(true).append(true).open(path).unwrap(), "\n{lines}").unwrap();
    }

    /// Writes `NAME.key` and `NAME.pem`, a self-signed certificate for 127.0.0.1, and gives the latter.
    pub fn make_certificate(&self, name: &str) -> PathBuf {
        self.make_certificate_for(name, "IP:127.0.0.1")
    }

    pub fn make_certificate_for(&self, name: &str, subject: &str) -> PathBuf {
        let arguments = format!(
            "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name} -keyout {name}.key \
             -out {name}.pem -addext subjectAltName={subject} -addext basicConstraints=critical,CA:FALSE"
        );
        output(self.command("openssl", &arguments));
        self.file(&format!("{name}.pem"))
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// The URL of this kind of server at `port`, without TLS.
    pub fn url(&self, port: u16) -> String {
        match self.kind {
            Kind::Redis | Kind::Sentinel => format!("redis://127.0.0.1:{port}"),
            Kind::Postgres | Kind::PgBouncer => format!("postgres://test@127.0.0.1:{port}/postgres?sslmode=disable"),
        }
    }

    /// Starts it, with the data that it had when it stopped.
    pub fn start(&mut self) {
        let (arguments, ready) = match self.kind {
            Kind::Redis => ("./server.conf", "Ready to accept connections"),
            Kind::Sentinel => ("./server.conf", "+monitor"),
            Kind::Postgres => ("-D data", "ready to accept"),
            Kind::PgBouncer => ("server.conf", "process up"),
        };
        let (path, mut command) = (self.file("log"), self.command(&self.program, arguments));
        let log = File::create(&path).unwrap();
        let process = self.process.insert(command.stdout(log.try_clone().unwrap()).stderr(log).spawn().unwrap());
        wait_until("the server is ready", || {
            let log = read_to_string(&path).unwrap();
            assert!(process.try_wait().unwrap().is_none(), "{log}");
            log.contains(ready)
        });
    }

    /// Shuts it down in good order.
    pub fn stop(&mut self) {
        self.end("INT");
    }

    /// Ends it with no chance to save anything. PostgreSQL passes this signal on to all its processes.
    pub fn crash(&mut self) {
        self.end(if self.kind == Kind::Postgres { "QUIT" } else { "KILL" });
    }

    /// Stops it and its children with SIGSTOP for `time`.
    pub fn freeze(&self, time: Duration) {
        let parent = self.process.as_ref().unwrap().id();
        signal("STOP", &[parent]);
        let is_child = |id: &u32| {
            read_to_string(format!("/proc/{id}/status"))
                .is_ok_and(|text| text.contains(&format!("\nPPid:\t{parent}\n")))
        };
        let ids = read_dir("/proc").unwrap().flatten().filter_map(|entry| entry.file_name().to_str()?.parse().ok());
        let all: Vec<u32> = ids.filter(is_child).chain([parent]).collect();
        signal("STOP", &all);
        std::thread::sleep(time);
        signal("CONT", &all);
    }

    fn end(&mut self, name: &str) {
        if let Some(mut process) = self.process.take()
            && process.try_wait().unwrap().is_none()
        {
            signal(name, &[process.id()]);
            process.wait().unwrap();
        }
    }

    /// Runs Redis commands or SQL through the server's own client, and gives what it prints.
    #[track_caller]
    pub fn ask(&self, script: &str) -> String {
        self.try_ask(script).unwrap_or_else(|error| panic!("{script}: {error}"))
    }

    pub fn try_ask(&self, script: &str) -> Result<String, String> {
        let mut client = match self.kind {
            Kind::Redis | Kind::Sentinel => self.command("redis-cli", &format!("-h 127.0.0.1 -p {}", self.port)),
            Kind::Postgres | Kind::PgBouncer => {
                self.command(postgres("psql"), &format!("-XqAt -vON_ERROR_STOP=1 {}", self.url(self.port)))
            }
        };
        let mut client = client.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        // A client that cannot connect is gone before it reads.
        let _ = writeln!(client.stdin.take().unwrap(), "{script}");
        let (output, text) =
            (client.wait_with_output().unwrap(), |bytes: &[u8]| String::from_utf8_lossy(bytes).trim().to_owned());
        if output.status.success() { Ok(text(&output.stdout)) } else { Err(text(&output.stderr)) }
    }

    fn command(&self, program: impl AsRef<Path>, arguments: &str) -> Command {
        let (mut command, owner) = (Command::new(program.as_ref()), self.folder.path().metadata().unwrap());
        command.args(arguments.split(' ')).current_dir(self.folder.path()).stdin(Stdio::null());
        command.env("HOME", self.folder.path()).env("LC_ALL", "C");
        if owner.uid() == NOBODY {
            command.uid(NOBODY).gid(NOBODY);
        }
        command
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.crash();
    }
}

/// A port below those that the kernel gives to clients, so that it stays free while its server restarts.
pub fn free_port() -> u16 {
    static TAKEN: AtomicU32 = AtomicU32::new(0);
    let next = || 10_000 + (std::process::id() % 20 * 1000 + TAKEN.fetch_add(1, Ordering::Relaxed)) % 20_000;
    std::iter::repeat_with(|| next() as u16).find(|port| TcpListener::bind(("127.0.0.1", *port)).is_ok()).unwrap()
}

#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !holds() {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(50));
    }
}

fn signal(name: &str, processes: &[u32]) {
    let ids: Vec<_> = processes.iter().map(u32::to_string).collect();
    Command::new("sh").arg("-c").arg(format!("kill -{name} {}", ids.join(" "))).output().unwrap();
}

/// Debian keeps the server's programs off the `PATH`.
fn postgres(program: &str) -> PathBuf {
    let versions = read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
    let paths = versions.map(|version| version.path().join("bin").join(program));
    paths.filter(|path| path.exists()).max().unwrap_or(program.into())
}

fn output(mut command: Command) {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
}
