//! The generator: XSD files ([`load`]) → a small model ([`lower`]) → Rust source ([`render`]).

mod automaton;
mod load;
mod lower;
mod model;
mod profile;
mod render;
mod tolerance;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The source of `src/schema`'s generated modules.
pub fn generate(folder: &str) -> Result<String> {
    let schemas = load::load(folder)?;
    Ok(render::render(&lower::lower(&schemas)?).to_string())
}
