//! The types that `build.rs` generates from `schemas/`, and the simple types that they use.
//!
//! Each complex type is a struct with a field for each attribute and each distinct child: the
//! value itself, an `Option` or a `Vec`, as the content model allows. Wildcard content is in
//! `any`, simple content in `value`. Each global element is a [`Tag`](crate::xml::Tag) constant.

mod attribute_value;
pub(crate) mod base64;
#[cfg(test)]
mod tests;
mod time;
pub(crate) mod uri;
pub(crate) mod xs;

pub(crate) use attribute_value::AttributeValue;
pub(crate) use generated::{ds, md, saml, samlp, soap, xenc, xenc11};
pub(crate) use time::{Timestamp, format_duration, parse_duration};

// A service provider uses only part of each type, and one template serves all shapes.
#[allow(dead_code, unused_imports, unused_mut, unused_variables, clippy::all)]
mod generated {
    include!(concat!(env!("OUT_DIR"), "/schema.rs"));
}
