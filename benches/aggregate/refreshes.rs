//! Resident memory over the background refreshes of a federation that is served on loopback.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Write};
use std::net::TcpListener;
use std::thread;
use std::time::Duration;

use samlproof::crypto::Certificate;
use samlproof::fetch::Source;
use samlproof::tenants::Federation;

use crate::{ENTITIES, HEAP, MIB, Result};

const REFRESHES: usize = 20;

pub fn measure() -> Result<()> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let source = Source::new(format!("http://{}/", listener.local_addr()?))
        .allow_addresses("127.0.0.1".parse()?)
        .signed_by(Certificate::parse(fs::read("signer.crt")?)?)
        .refresh_between(Duration::from_millis(100), Duration::from_millis(100));
    let server = thread::spawn(move || serve(&listener).map_err(|error| error.to_string()));
    let federation = Federation::fetch(source, |idp, _| Some(idp))?;
    let (samples, _unanswered) = server.join().map_err(|_| "the server panicked")??;
    if federation.refresher().last_error().is_some() || federation.all().len() != ENTITIES {
        return Err("a refresh failed".into());
    }
    let [first, heap] = samples[0];
    let most = samples.iter().map(|[resident, _]| *resident).fold(0.0, f64::max);
    println!("after the first load: {first:.0} MiB resident, {heap:.0} MiB of heap in use");
    println!("the most after each of {REFRESHES} refreshes: {most:.0} MiB resident ({:.2})", most / first);
    Ok(())
}

/// Takes a sample at each request but the first, when the load before it is over.
fn serve(listener: &TcpListener) -> Result<(Vec<[f64; 2]>, std::net::TcpStream)> {
    let mut samples = Vec::new();
    for (loads, stream) in listener.incoming().enumerate() {
        let mut stream = stream?;
        BufReader::new(&stream).lines().map_while(io::Result::ok).take_while(|line| !line.is_empty()).for_each(drop);
        if loads > 0 {
            samples.push([resident()?, HEAP.current_usage() as f64 / MIB]);
        }
        if loads > REFRESHES {
            return Ok((samples, stream));
        }
        let mut file = File::open("aggregate.xml")?;
        write!(stream, "HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n", file.metadata()?.len())?;
        io::copy(&mut file, &mut stream)?;
    }
    Err("the listener closed".into())
}

fn resident() -> Result<f64> {
    let status = fs::read_to_string("/proc/self/status")?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmRSS:")?.split_whitespace().next());
    Ok(kibibytes.ok_or("no VmRSS")?.parse::<f64>()? / 1024.0)
}
