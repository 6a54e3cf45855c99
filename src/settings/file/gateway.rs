//! Keeps the `gateway` section unread, so that the library and the other commands need none of its secrets.

use std::fmt;
use std::sync::Arc;

use serde_json::Value;

use super::folder::Folder;
use super::idp::postponed::Postponed;
use super::section::Section;
use super::syntax::Table;
use crate::settings::problem::Findings;
use crate::settings::{Problem, Settings, SettingsError};

const NAME: &str = "gateway";

/// The section as the file has it. `Debug` shows none of it, since it may hold secrets.
#[derive(Clone, Default)]
pub(in crate::settings) struct GatewaySection {
    raw: Option<Arc<RawSection>>,
    /// The section `idp`, if the gateway is to get its metadata later.
    pub(super) postponed_idp: Option<Arc<Postponed>>,
}

struct RawSection {
    value: Option<Value>,
    /// Keys at the top of the file that were surely meant for this section.
    strays: Vec<String>,
    folder: Folder,
}

impl GatewaySection {
    /// `root` must have given up every other section.
    pub(super) fn take_from(&mut self, root: &mut Section<'_>) {
        let value = root.take(NAME);
        let is_stray = |name: &String| name == "rules" || strsim::damerau_levenshtein(&name.to_lowercase(), NAME) <= 2;
        let strays = root.names().into_iter().filter(is_stray).collect();
        self.raw = Some(Arc::new(RawSection { value, strays, folder: root.folder.clone() }));
    }
}

impl fmt::Debug for GatewaySection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("GatewaySection")
    }
}

impl Settings {
    /// Whether the settings file has a `gateway` section.
    pub fn has_gateway(&self) -> bool {
        self.values.gateway.raw.as_ref().is_some_and(|raw| raw.value.is_some())
    }

    /// Gives the section to `read`, and returns its value with the warnings.
    pub(crate) fn read_gateway_section<T>(
        &self,
        read: impl FnOnce(&mut Section<'_>) -> T,
    ) -> Result<(T, Vec<Problem>), SettingsError> {
        let absent = RawSection { value: None, strays: Vec::new(), folder: Folder::none() };
        let raw = self.values.gateway.raw.as_deref().unwrap_or(&absent);
        let mut findings = Findings::default();
        for stray in &raw.strays {
            findings.error(stray, "is unknown; write [gateway] and [[gateway.rules]]");
        }
        let table = Table::from_iter(raw.value.clone().map(|value| (NAME.into(), value)));
        let value = Section::root(table, &raw.folder, &mut findings).section(NAME, read);
        findings.finish().map(|warnings| (value, warnings))
    }
}
