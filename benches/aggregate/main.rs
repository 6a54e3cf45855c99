//! A signed aggregate of 10,000 IdPs: verifying it beside `xmlsec1 --verify`, what stays in memory, and a login.
//!
//!     cargo bench --profile release --bench aggregate --features cli -- [SAMLPROOF]
//!
//! It needs Linux, xmlsec1, GNU time and 600 MiB of disk.
//! The IdPs share one RSA certificate, which is read anew for each.

#![forbid(unsafe_code)]

mod file;
mod refreshes;

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use samlproof::crypto::{Certificate, KeyKind};
use samlproof::metadata::MetadataReader;
use samlproof::tenants::Registry;
use samlproof::test_idp::{TestIdp, key_pair};
use samlproof::{MemoryStore, ServiceProvider, Settings};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

#[global_allocator]
static HEAP: peak_alloc::PeakAlloc = peak_alloc::PeakAlloc;

const ENTITIES: usize = 10_000;
const ROUNDS: usize = 5;
const MIB: f64 = (1 << 20) as f64;

fn main() -> Result<()> {
    let argument = std::env::args().skip(1).find(|argument| argument != "--bench");
    if argument.as_deref() == Some("--memory") {
        return refreshes::measure();
    }
    let samlproof = std::fs::canonicalize(argument.as_deref().unwrap_or(env!("CARGO_BIN_EXE_samlproof")))?;
    let [signer, member] = ["federation", "member"].map(|name| key_pair(KeyKind::Rsa { bits: 2048 }, name));
    let (signer, (key, certificate)) = (signer?, member?);
    let (member, folder) = (TestIdp::with_key(key, certificate), tempfile::tempdir()?);
    for (name, entities) in [("aggregate.xml", ENTITIES), ("larger.xml", 10 * ENTITIES)] {
        let path = folder.path().join(name);
        file::write(&path, entities, &signer, member.certificate())?;
        println!("{entities} entities, {:.1} MiB", path.metadata()?.len() as f64 / MIB);
    }
    std::fs::write(folder.path().join("signer.crt"), signer.1.to_pem())?;

    commands(folder.path(), &samlproof)?;
    // A process of its own, whose memory has held nothing else.
    if !Command::new(std::env::current_exe()?).arg("--memory").current_dir(folder.path()).status()?.success() {
        return Err("measuring the memory failed".into());
    }
    logins(&load(folder.path())?, &member)
}

fn host(number: usize) -> String {
    format!("university{number}.example")
}

fn load(folder: &Path) -> Result<Registry> {
    let reader = MetadataReader::new().signed_by(Certificate::parse(std::fs::read(folder.join("signer.crt"))?)?);
    let aggregate = reader.read_all_from(std::fs::File::open(folder.join("aggregate.xml"))?)?;
    let registry = Registry::from_aggregate(&aggregate, |idp, _| Some(idp));
    if registry.len() == ENTITIES { Ok(registry) } else { Err("entities were skipped".into()) }
}

fn median(mut samples: Vec<f64>) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[samples.len() / 2]
}

/// Runs the commands in turn, and prints the medians of each with their ratio to the first one's.
fn commands(folder: &Path, samlproof: &Path) -> Result<()> {
    let peer = "--verify --id-attr:ID urn:oasis:names:tc:SAML:2.0:metadata:EntitiesDescriptor \
                --enabled-key-data key-name --pubkey-cert-pem signer.crt aggregate.xml";
    let own = "idp-metadata --signed-by signer.crt aggregate.xml";
    let larger = "idp-metadata --signed-by signer.crt --aggregate-bytes 1000000000 larger.xml";
    let commands = [
        ("xmlsec1 --verify", Path::new("xmlsec1"), peer.to_owned()),
        ("verify and pick one", samlproof, format!("{own} --entity-id https://idp.{}/metadata", host(ENTITIES - 1))),
        ("verify and read all", samlproof, format!("{own} --list")),
        (
            "pick one of 10 times",
            samlproof,
            format!("{larger} --entity-id https://idp.{}/metadata", host(ENTITIES - 1)),
        ),
    ];
    let mut runs = [const { Vec::new() }; 4];
    for _ in 0..ROUNDS {
        for ((_, program, arguments), runs) in commands.iter().zip(&mut runs) {
            runs.push(measure(folder, program, arguments)?);
        }
    }
    let medians = runs.map(|runs| [0, 1, 2].map(|column| median(runs.iter().map(|run| run[column]).collect())));
    for ((name, ..), own @ [cpu, wall, peak]) in commands.iter().zip(medians) {
        let [a, b, c] = [0, 1, 2].map(|column| own[column] / medians[0][column]);
        println!("{name:20} CPU {cpu:.2} s ({a:.2}), elapsed {wall:.2} s ({b:.2}), peak {peak:.1} MiB ({c:.3})");
    }
    println!("picking one of ten times as many takes {:.1} times the CPU time", medians[3][0] / medians[1][0]);
    Ok(())
}

/// The CPU seconds, the elapsed seconds and the peak resident MiB of a command that must succeed.
fn measure(folder: &Path, program: &Path, arguments: &str) -> Result<[f64; 3]> {
    let mut command = Command::new("time");
    command.current_dir(folder).args(["-f", "%U %S %e %M"]).arg(program).args(arguments.split(' '));
    let output = command.stdout(Stdio::null()).output().map_err(|error| format!("GNU time: {error}"))?;
    let log = String::from_utf8_lossy(&output.stderr);
    let figures = log.lines().last().unwrap_or_default().split(' ').filter_map(|figure| figure.parse().ok());
    match figures.collect::<Vec<f64>>()[..] {
        [user, system, wall, kib] if output.status.success() => Ok([user + system, wall, kib / 1024.0]),
        _ => Err(format!("{} failed: {log}", program.display()).into()),
    }
}

/// The SP's share of a login, from looking the IdP up to the identity. Of the many, each login takes another.
fn logins(many: &Registry, member: &TestIdp) -> Result<()> {
    let sp = ServiceProvider::new(Settings::builder("https://sp.example.com", "https://sp.example.com/acs").build()?);
    let idp = |number| member.clone().at(&format!("https://idp.{}", host(number)));
    let one = Registry::from_iter(many.get(idp(ENTITIES / 2).entity_id()));
    let login = |registry: &Registry, number: usize| -> Result<f64> {
        let (idp, store, began) = (idp(number), MemoryStore::new(), Instant::now());
        let (request, pending) = sp.resolve(registry, idp.entity_id())?.login().start()?;
        let starting = began.elapsed();
        let response = idp.respond(&request)?.attribute("eduPersonPrincipalName", [format!("user@{}", host(number))]);
        let (body, began) = (response.finish()?.form_body(), Instant::now());
        sp.resolve(registry, pending.idp())?.finish_login(body, pending, &store)?;
        Ok((starting + began.elapsed()).as_secs_f64() * 1e6)
    };
    let (mut of_one, mut of_many) = (Vec::new(), Vec::new());
    for round in 0..3000 {
        of_one.push(login(&one, ENTITIES / 2)?);
        of_many.push(login(many, round * 7919 % ENTITIES)?);
    }
    let (one, many) = (median(of_one), median(of_many));
    println!("a login: {one:.1} µs with one IdP, {many:.1} µs with {ENTITIES} ({:.2})", many / one);
    Ok(())
}
