//! Headless Chromium, driven over WebDriver. It can reach loopback and nothing else.
//!
//! Nothing here sleeps for a guessed time: each step waits until the page shows what it needs.

use std::fs::File;
use std::process::{Child, Command, Stdio};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::program::Folder;

/// How long any one step may take, on a machine that is very busy.
const PATIENCE: Duration = Duration::from_secs(180);

const ARGUMENTS: &[&str] = &[
    "--headless",
    // The sandbox does not start for root or in most containers, and every page is the tests' own.
    "--no-sandbox",
    "--host-resolver-rules=MAP *.localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--no-proxy-server",
    // The browser then opens no port, and ends with its driver.
    "--remote-debugging-pipe",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-domain-reliability",
    "--disable-extensions",
    "--disable-sync",
    "--disable-features=MediaRouter,OptimizationHints,NetworkTimeServiceQuerying,AutofillServerCommunication",
    "--no-pings",
    "--disable-breakpad",
    "--disable-dev-shm-usage",
    "--disable-gpu",
];

/// Several browsers at once only slow each other down.
static TURN: Mutex<()> = Mutex::new(());

/// The browser and its driver end when this is dropped.
pub struct Chromium {
    driver: Child,
    agent: ureq::Agent,
    /// The URL of the WebDriver session.
    session: String,
    folder: Folder,
    _turn: MutexGuard<'static, ()>,
}

impl Chromium {
    pub fn start() -> Self {
        let (turn, folder) = (TURN.lock().unwrap_or_else(PoisonError::into_inner), Folder::new());
        let log = folder.path().join("log");
        let mut command = Command::new("chromedriver");
        command.arg("--port=0").env("HOME", folder.path()).stdin(Stdio::null()).stderr(Stdio::null());
        let driver = command.stdout(File::create(&log).unwrap()).spawn().expect("chromedriver does not start");
        let config = ureq::Agent::config_builder().proxy(None).http_status_as_error(false);
        let agent = config.timeout_global(Some(2 * PATIENCE)).build().into();
        let mut browser = Self { driver, agent, session: String::new(), folder, _turn: turn };

        let port: u16 = eventually("chromedriver's port", || {
            let log = std::fs::read_to_string(&log).unwrap();
            log.split_once("successfully on port ")
                .and_then(|(_, rest)| rest.split_once('.')?.0.parse().ok())
                .ok_or(log)
        });
        browser.session = format!("http://127.0.0.1:{port}/session");
        let profile = format!("--user-data-dir={}", browser.folder.path().join("profile").display());
        let milliseconds = PATIENCE.as_secs() * 1000;
        let wishes = json!({
            // A dialog then fails every later step, so no injected script goes unseen.
            "unhandledPromptBehavior": "ignore",
            "timeouts": { "pageLoad": milliseconds, "script": milliseconds },
            "goog:chromeOptions": { "args": ([ARGUMENTS, &[&profile]].concat()), "browserStartupTimeout": milliseconds },
        });
        let session = browser.post("", json!({ "capabilities": { "alwaysMatch": wishes } })).unwrap();
        browser.session += &format!("/{}", session["sessionId"].as_str().unwrap());
        browser
    }

    #[track_caller]
    pub fn open(&self, url: &str) {
        self.post("/url", json!({ "url": url })).unwrap();
    }

    #[track_caller]
    pub fn back(&self) {
        self.post("/back", json!({})).unwrap();
    }

    #[track_caller]
    pub fn reload(&self) {
        self.post("/refresh", json!({})).unwrap();
    }

    /// Deletes the cookies that the current page is sent.
    pub fn delete_cookies(&self) {
        assert!(self.agent.delete(format!("{}/cookie", self.session)).call().unwrap().status().is_success());
    }

    /// Opens a tab, switches to it, and returns its handle.
    #[track_caller]
    pub fn new_tab(&self) -> String {
        let handle = self.post("/window/new", json!({ "type": "tab" })).unwrap()["handle"].as_str().unwrap().to_owned();
        self.switch_to(&handle);
        handle
    }

    #[track_caller]
    pub fn switch_to(&self, handle: &str) {
        self.post("/window", json!({ "handle": handle })).unwrap();
    }

    /// Makes the page's first frame the subject of the next steps.
    #[track_caller]
    pub fn enter_frame(&self) {
        eventually("a frame", || self.post("/frame", json!({ "id": 0 })));
    }

    /// Clicks the link, button or label whose text holds `text`.
    #[track_caller]
    pub fn click(&self, text: &str) {
        let element =
            self.find("xpath", &format!("//*[self::a or self::button or self::label][contains(., '{text}')]"));
        self.post(&format!("{element}/click"), json!({})).unwrap();
    }

    /// Types into the field with this name.
    #[track_caller]
    pub fn enter(&self, name: &str, text: &str) {
        let element = self.find("css selector", &format!("[name={name}]"));
        self.post(&format!("{element}/value"), json!({ "text": text })).unwrap();
    }

    /// Waits until the page has loaded and shows `text`. Returns the page's URL.
    #[track_caller]
    pub fn shows(&self, text: &str) -> String {
        eventually(text, || {
            let page = self.run("return [document.readyState, location.href, document.body.innerText]")?;
            let is_there = page[0] == "complete" && page[2].as_str().is_some_and(|shown| shown.contains(text));
            if is_there { Ok(page[1].as_str().unwrap().into()) } else { Err(page.to_string()) }
        })
    }

    #[track_caller]
    pub fn text(&self) -> String {
        self.run("return document.body.innerText").unwrap().as_str().unwrap().into()
    }

    /// The value that the body of a JavaScript function returns.
    pub fn run(&self, script: &str) -> Result<Value, String> {
        self.post("/execute/sync", json!({ "script": script, "args": [] }))
    }

    #[track_caller]
    fn find(&self, using: &str, value: &str) -> String {
        let found = eventually(value, || self.post("/element", json!({ "using": using, "value": value })));
        format!("/element/{}", found["element-6066-11e4-a52e-4f735466cecf"].as_str().unwrap())
    }

    fn post(&self, path: &str, body: Value) -> Result<Value, String> {
        let request = self.agent.post(format!("{}{path}", self.session)).content_type("application/json");
        let mut response = request.send(body.to_string()).unwrap_or_else(|error| panic!("{path}: {error}"));
        let value = serde_json::from_reader::<_, Value>(response.body_mut().as_reader()).unwrap()["value"].take();
        assert_ne!(value.get("error"), Some(&json!("unexpected alert open")), "a script has run");
        if response.status().is_success() { Ok(value) } else { Err(format!("{path}: {}", value["message"])) }
    }
}

impl Drop for Chromium {
    fn drop(&mut self) {
        let _ = self.agent.delete(&self.session).call();
        let _ = self.driver.kill();
        let _ = self.driver.wait();
    }
}

#[track_caller]
fn eventually<T>(wanted: &str, mut attempt: impl FnMut() -> Result<T, String>) -> T {
    let deadline = Instant::now() + PATIENCE;
    loop {
        match attempt() {
            Ok(value) => return value,
            Err(last) => assert!(Instant::now() < deadline, "waited for {wanted:?}, and last saw {last}"),
        }
        std::thread::sleep(Duration::from_millis(100));
    }
}
