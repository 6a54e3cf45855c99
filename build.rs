//! Generates the SAML types, their strict reader and their writer from `schemas/`, and rustdoc's copy of the manual.

#![forbid(unsafe_code)]

#[path = "build/mod.rs"]
mod generator;
#[path = "build/manual.rs"]
mod manual;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=schemas");
    let out = std::path::PathBuf::from(std::env::var_os("OUT_DIR").ok_or("OUT_DIR is not set")?);
    std::fs::write(out.join("schema.rs"), generator::generate("schemas")?)?;
    manual::generate(&out)?;
    Ok(())
}
