//! Tests of the public API: one binary, with a module for each part of the specification.

#![forbid(unsafe_code)]

mod attacks;
mod back_channel;
mod compile_fail;
#[cfg(feature = "cli")]
mod demo;
#[cfg(feature = "cli")]
mod diagnosis;
mod examples;
#[cfg(all(target_os = "linux", feature = "cli"))]
mod gateway;
mod keys;
mod login;
mod logout;
mod manual;
mod metadata;
mod module_order;
mod mutated;
mod mutator;
#[cfg(feature = "yaserde")]
mod own_types;
mod redaction;
mod rules;
mod rules_page;
#[cfg(all(target_os = "linux", feature = "cli"))]
mod session_model;
mod settings;
mod stored;
#[cfg(feature = "axum")]
mod stores;
mod support;
mod tenants;
mod test_idp;
mod tools;
#[cfg(feature = "cli")]
mod verify_command;
#[cfg(feature = "axum")]
mod web;
mod well_known;
mod xml;
