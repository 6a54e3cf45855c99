//! `samlproof demo`: a small application on the web layer, with the test IdP or with a real one.

mod app;
mod checks;
mod pages;

use std::net::Ipv4Addr;
use std::path::{Path, PathBuf};

use super::serve::{Listener, address_of};
use super::{Failure, files, test_idp};
use crate::base::url;
use crate::protocol::provider::ServiceProvider;
use crate::settings::Settings;
use crate::test_idp::TestIdp;
use crate::test_idp::server::{Choices, Setup, Source, new_key};

const USUAL_PORT: u16 = 8080;
const IDP_PATH: &str = "/idp";

/// Run an example application to log in to, with a test IdP or with yours
#[derive(clap::Args)]
#[command(after_help = "Examples:
  samlproof demo
  samlproof demo --settings settings.toml")]
pub(super) struct Arguments {
    /// The port, or 0 for any free one [default: that of the settings' ACS URL, or 8080 if it is free]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
    /// Be the SP of these settings, log in at their IdP, and explain each refusal
    #[arg(long, value_name = "FILE")]
    settings: Option<PathBuf>,
    /// The test IdP's users, as for test-idp
    #[arg(long, value_name = "FILE", conflicts_with = "settings")]
    users: Option<PathBuf>,
}

pub(super) fn run(arguments: &Arguments) -> Result<(), Failure> {
    match &arguments.settings {
        Some(path) => with_settings(path, arguments.port),
        None => with_test_idp(arguments.users.as_deref(), arguments.port),
    }
}

fn with_test_idp(users: Option<&Path>, port: Option<u16>) -> Result<(), Failure> {
    let users = test_idp::users(users)?;
    let listener = listen(port)?;
    let origin = format!("http://{}", listener.address);
    let base = format!("{origin}{IDP_PATH}");

    let other_key = std::thread::spawn(|| new_key("samlproof demo"));
    let failed = |why| Failure::usage(why, "Try again.");
    let (key, certificate) = new_key(test_idp::NAME).map_err(failed)?;
    let idp = TestIdp::with_key(key, certificate).at(&base);
    let (key, certificate) = other_key.join().unwrap_or_else(|_| Err("no key was made".into())).map_err(failed)?;
    let settings = Settings::builder(format!("{origin}/saml/metadata"), format!("{origin}/saml/acs"));
    let settings = settings.slo_url(format!("{origin}/saml/slo")).key(key).certificate(certificate);
    let sp = ServiceProvider::new(settings.idp(idp.settings().build()?).build()?);

    let metadata = sp.metadata()?.into_bytes();
    let sources = vec![Source { name: "the demo".into(), load: Box::new(move || Ok(metadata.clone())) }];
    let banner = format!("The demo is at {origin}/\nIts IdP is for tests only: it logs in anyone. Ctrl-C stops both.");
    let router = app::router(sp, Some(format!("{base}/")))?;
    let setup =
        Setup { base, idp, sources, users, choices: Choices::default(), require_signed: false, keeps_session: false };
    listener.serve(router.nest_service(IDP_PATH, setup.into_router()), &banner)
}

/// Listens where the ACS URL points. If that is not plain HTTP on this machine, a proxy has to forward it.
fn with_settings(path: &Path, port: Option<u16>) -> Result<(), Failure> {
    let sp = files::receiver(path, None, false)?;
    let origin = url::Origin::of(sp.settings().acs_url());
    let origin = origin.ok_or_else(|| Failure::usage("the ACS has no http or https URL", "Correct the settings."))?;
    let router = app::router(sp, None)?;
    // The web layer takes plain HTTP on loopback only.
    let direct = (!origin.is_https).then_some((origin.host.as_str(), origin.port));
    let listener = match direct {
        Some((host, own)) => {
            Listener::bind(address_of(host), port.unwrap_or(own)).map_err(|failure| match failure {
                Failure::Usage { message, .. } if port.is_none() => {
                    Failure::usage(message, "The IdP sends the browser to this port, so stop the program that has it.")
                }
                other => other,
            })?
        }
        None => listen(port)?,
    };
    let mut banner = format!("The demo is at {origin}/\n");
    if direct.is_none_or(|(_, own)| own != listener.address.port()) {
        banner += &format!("It listens on http://{}/, so have a proxy forward to that.\n", listener.address);
    }
    listener.serve(router, &(banner + "Open it and log in. Ctrl-C stops it."))
}

fn listen(port: Option<u16>) -> Result<Listener, Failure> {
    let bind = |port| Listener::bind(Ipv4Addr::LOCALHOST.into(), port);
    port.map_or_else(|| bind(USUAL_PORT).or_else(|_| bind(0)), bind)
}
