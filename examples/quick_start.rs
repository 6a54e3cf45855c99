//! Single sign-on for an axum application. It reads `settings.toml` from the current folder.

use axum::{Router, routing::get};
use samlproof::web::{Saml, User};
use samlproof::{MemoryStore, ServiceProvider, Settings};

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let saml = Saml::new(ServiceProvider::new(Settings::from_file("settings.toml")?))?;

    // This adds the routes for login, logout and metadata, and keeps sessions in memory.
    let app = saml.mount_with(Router::new().route("/", get(home)), saml.sessions(MemoryStore::new()));

    let listener = tokio::net::TcpListener::bind("127.0.0.1:3000").await?;
    Ok(axum::serve(listener, app).await?)
}

// A visitor who is not signed in goes to the IdP first, and then comes back here.
async fn home(user: User) -> String {
    format!("Hello, {}", user.name_id().map_or("you", |name| name.value()))
}
