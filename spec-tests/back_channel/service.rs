//! An IdP's SOAP endpoint on loopback, which answers well or badly.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

use samlproof::settings::{BackChannel, IdpBuilder};

type Handler = dyn Fn(&str, &mut TcpStream) -> io::Result<()> + Send + Sync;

pub struct Service {
    pub url: String,
    /// The head and the body of each request so far.
    requests: Arc<Mutex<Vec<(String, String)>>>,
}

impl Service {
    /// `handler` is given the body of a request, and writes the whole answer.
    pub fn new(handler: impl Fn(&str, &mut TcpStream) -> io::Result<()> + Send + Sync + 'static) -> Self {
        let (listener, handler) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(handler) as Arc<Handler>);
        let service = Self { url: format!("http://{}/soap", listener.local_addr().unwrap()), requests: Arc::default() };
        let requests = service.requests.clone();
        // The port stays bound until the tests end, so that a late call cannot reach another's server.
        thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let (handler, requests) = (handler.clone(), requests.clone());
                thread::spawn(move || {
                    let (head, body) = read_request(&stream)?;
                    requests.lock().unwrap().push((head, body.clone()));
                    handler(&body, &mut stream)
                });
            }
        });
        service
    }

    /// Gives the same answer to all. `head` is the status, and any headers after it.
    pub fn replying(head: &str, body: impl Into<Vec<u8>>) -> Self {
        let (head, body) = (head.to_owned(), body.into());
        Self::new(move |_, stream| reply(stream, &head, &body))
    }

    /// Says nothing until the client gives up.
    pub fn silent() -> Self {
        Self::new(|_, stream| stream.read(&mut [0]).map(drop))
    }

    pub fn requests(&self) -> Vec<(String, String)> {
        self.requests.lock().unwrap().clone()
    }

    /// Has an IdP take artifacts and logouts here.
    pub fn serving(&self, idp: IdpBuilder, options: BackChannel) -> IdpBuilder {
        idp.artifact_resolution(0, &self.url).slo_soap_url(&self.url).back_channel(options)
    }
}

/// Options that may reach 127.0.0.1, and no other address of this machine.
pub fn allowed() -> BackChannel {
    BackChannel::new().allow_addresses("127.0.0.1".parse().unwrap()).timeout(std::time::Duration::from_secs(120))
}

pub fn reply(stream: &mut TcpStream, head: &str, body: impl AsRef<[u8]>) -> io::Result<()> {
    write!(stream, "HTTP/1.1 {head}\r\nConnection: close\r\nContent-Length: {}\r\n\r\n", body.as_ref().len())?;
    stream.write_all(body.as_ref())
}

fn read_request(stream: &TcpStream) -> io::Result<(String, String)> {
    let mut reader = BufReader::new(stream);
    // A TLS handshake starts with this byte, and has no line to wait for.
    if reader.fill_buf()?.first() == Some(&0x16) {
        return Ok(Default::default());
    }
    let lines = reader.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty());
    let head = lines.collect::<Vec<_>>().join("\n").to_lowercase();
    let length = head.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok()).unwrap_or(0);
    Ok((head, io::read_to_string(reader.take(length))?))
}
