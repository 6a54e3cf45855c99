//! `samlproof test-idp`: a local IdP to develop any SP against.

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::serve::{Listener, address_of};
use super::{Failure, files, output};
use crate::base::url;
use crate::test_idp::TestIdp;
use crate::test_idp::server::{Choices, Setup, Source, Users, kept_key, new_key};
use crate::{Code, Limits};

pub(super) const NAME: &str = "samlproof test IdP";

/// Run an IdP on this machine that logs in anyone, to develop an SP against
#[derive(clap::Args)]
#[command(after_help = "Examples:
  samlproof test-idp --sp-metadata sp.xml --key test-idp.pem
  samlproof test-idp --sp-metadata http://localhost:3000/saml/metadata --users users.toml --vendor entra --encrypt")]
pub(super) struct Arguments {
    /// An SP's metadata. It is read again for each message. Repeat for several SPs
    #[arg(long, value_name = "FILE|URL")]
    sp_metadata: Vec<String>,
    /// The users, in TOML or JSON [default: user, admin and markup]
    #[arg(long, value_name = "FILE")]
    users: Option<PathBuf>,
    /// Keep the key and certificate in this PEM file, which is made if absent [default: a new key at each start]
    #[arg(long, value_name = "FILE")]
    key: Option<PathBuf>,
    /// The port, or 0 for any free one
    #[arg(long, value_name = "N", default_value_t = 8440)]
    port: u16,
    /// The host in its URLs: a loopback address, localhost or NAME.localhost
    #[arg(long, default_value = "127.0.0.1", value_parser = host)]
    host: String,
    /// Its entity ID [default: the URL of its metadata]
    #[arg(long, value_name = "ID", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    entity_id: Option<String>,
    /// Refuse messages that the SP has not signed
    #[arg(long)]
    require_signed: bool,
    /// Answer a browser that is logged in here without the form, unless the request has ForceAuthn
    #[arg(long)]
    keep_session: bool,
    #[command(flatten)]
    choices: Choices,
}

pub(super) fn run(arguments: Arguments) -> Result<(), Failure> {
    let users = users(arguments.users.as_deref())?;
    let mut sps = Vec::new();
    let sources = arguments.sp_metadata.iter().map(|name| source(name, &mut sps)).collect::<Result<_, _>>()?;
    let listener = Listener::bind(address_of(&arguments.host), arguments.port)?;
    let (key, certificate) = match &arguments.key {
        Some(path) => kept_key(path, NAME).map_err(|why| {
            let hint = "Give a PEM file with a key and its certificate, or a path at which to make one.";
            Failure::usage(format!("--key {}: {why}", path.display()), hint)
        })?,
        None => new_key(NAME).map_err(|why| Failure::usage(why, "Try again."))?,
    };
    let base = format!("http://{}:{}", arguments.host, listener.address.port());
    let mut idp = TestIdp::with_key(key, certificate).at(&base);
    if let Some(entity_id) = arguments.entity_id {
        idp = idp.with_entity_id(entity_id);
    }

    let key = arguments.key.map_or("new; keep one with --key FILE".into(), |path| path.display().to_string());
    if arguments.sp_metadata.is_empty() {
        sps.push("none; add one with --sp-metadata FILE".into());
    }
    let rows = [("metadata", format!("{base}/metadata")), ("entity ID", idp.entity_id().into()), ("key", key)];
    let rows = rows.into_iter().chain(sps.into_iter().map(|sp| ("SP", sp)));
    let table = output::table(&rows.map(|(label, value)| (label.into(), value)).collect::<Vec<_>>());
    let banner =
        format!("The test IdP is at {base}/{table}\nIt is for tests only: it logs in anyone. Ctrl-C stops it.");
    let setup = Setup {
        base,
        idp,
        sources,
        users,
        choices: arguments.choices,
        require_signed: arguments.require_signed,
        keeps_session: arguments.keep_session,
    };
    listener.serve(setup.into_router(), &banner)
}

/// The users of a file, or the built-in ones.
pub(super) fn users(path: Option<&Path>) -> Result<Users, Failure> {
    let Some(path) = path else { return Ok(Users::default()) };
    read(path).and_then(|bytes| Users::read(path, &bytes).map_err(|why| format!("{}: {why}", path.display()))).map_err(
        |why| Failure::usage(why, "A user has the keys id, email, givenName, surname, displayName, groups, nameId, nameIdFormat and attributes."),
    )
}

/// Adds the SPs that `name` describes to `sps`. A URL may fail for now: its SP may need this IdP to start.
fn source(name: &str, sps: &mut Vec<String>) -> Result<Source, Failure> {
    let unusable = |why| Failure::usage(why, "Give --sp-metadata the SP's metadata, as XML.");
    let location = name.to_owned();
    let is_url = name.starts_with("http://") || name.starts_with("https://");
    let load: Box<dyn Fn() -> _ + Send + Sync> = if is_url {
        let shown = url::without_password(name).into_owned();
        Box::new(move || fetch(&location).map_err(|error| format!("cannot fetch {shown}: {error}")))
    } else if name != "-" && Path::new(name).is_file() {
        Box::new(move || read(Path::new(&location)))
    } else {
        // A pipe can be read only once.
        let bytes = read(Path::new(name)).map_err(unusable)?;
        Box::new(move || Ok(bytes.clone()))
    };
    let source = Source { name: url::without_password(name).into(), load };
    match source.check() {
        Ok((entity_ids, flaw)) => {
            sps.extend(entity_ids);
            flaw.inspect(|flaw| output::note(&format!("warning: {flaw}. A real IdP may refuse it.")));
        }
        Err(why) if is_url => output::note(&format!("warning: {why}. It is tried again for each message.")),
        Err(why) => return Err(unusable(why)),
    }
    Ok(source)
}

fn read(path: &Path) -> Result<Vec<u8>, String> {
    let most = Limits::default().entity_bytes;
    files::read(path, most, Code::MetadataTooLarge).map_err(|failure| match failure {
        Failure::Usage { message, .. } => message,
        _ => format!("{} is larger than {most} bytes", path.display()),
    })
}

fn fetch(url: &str) -> Result<Vec<u8>, ureq::Error> {
    let request = ureq::get(url).config().proxy(None).timeout_global(Some(Duration::from_secs(10))).build();
    request.call()?.body_mut().with_config().limit(Limits::default().entity_bytes as u64).read_to_vec()
}

fn host(text: &str) -> Result<String, &'static str> {
    let host = if text.parse::<std::net::Ipv6Addr>().is_ok() { format!("[{text}]") } else { text.to_ascii_lowercase() };
    let origin = url::Origin::parse(&format!("http://{host}:1"));
    let is_fit = origin.is_some_and(|origin| origin.host == host && origin.loopback().is_some());
    is_fit.then_some(host).ok_or("this IdP logs in anyone, so it listens on loopback only")
}
