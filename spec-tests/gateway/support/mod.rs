//! A gateway as a process of its own, a client that can send anything, and the proxies.

pub mod client;
pub mod gateway;
pub mod proxy;
pub mod readings;

use std::process::{Child, Command};

pub use crate::stores::server::{free_port, wait_until};

/// A process that ends when this is dropped.
pub struct Process(pub Child);

impl Process {
    pub fn signal(&self, name: &str) {
        assert!(Command::new("sh").args(["-c", &format!("kill -{name} {}", self.0.id())]).status().unwrap().success());
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
