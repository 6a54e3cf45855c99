//! The tables that `build.rs` compiles from each type's content model.

use super::Name;

/// Which children a type takes, as an automaton over its slots. It starts in the first state.
pub(crate) struct ContentModel {
    /// In an order that is valid for every allowed set of children.
    pub(crate) slots: &'static [Slot],
    pub(crate) states: &'static [State],
    /// Whether text may stand between the children.
    pub(crate) mixed: bool,
    /// Whether text is passed over although the schema has none here.
    pub(crate) stray_text: bool,
    /// Whether having no children is tolerated although the schema asks for some.
    pub(crate) may_be_empty: bool,
}

pub(crate) struct State {
    pub(crate) accepting: bool,
    /// For each slot, the state that it leads to.
    pub(crate) next: &'static [Option<usize>],
}

pub(crate) enum Slot {
    Named(Name<'static>),
    Wildcard(Wildcard),
}

#[derive(Clone, Copy)]
pub(crate) enum Wildcard {
    Any,
    /// Any namespace but this one. An unqualified name does not match (XSD 1 §3.10.4).
    Other(&'static str),
    Only(&'static str),
}

impl Wildcard {
    pub(super) fn admits(self, namespace: &str) -> bool {
        match self {
            Self::Any => true,
            Self::Other(own) => !namespace.is_empty() && namespace != own,
            Self::Only(only) => namespace == only,
        }
    }
}

impl ContentModel {
    pub(super) fn slot_of(&self, name: Name<'_>) -> Option<usize> {
        let slots = || self.slots.iter();
        slots()
            .position(|slot| matches!(slot, Slot::Named(own) if *own == name))
            .or_else(|| slots().position(|slot| matches!(slot, Slot::Wildcard(any) if any.admits(name.namespace))))
    }

    pub(super) fn step(&self, state: usize, slot: usize) -> Option<usize> {
        *self.states.get(state)?.next.get(slot)?
    }

    pub(super) fn accepts(&self, state: usize) -> bool {
        self.states.get(state).is_some_and(|state| state.accepting)
    }

    /// What may come in `state`, in words.
    pub(super) fn expected(&self, state: usize) -> String {
        let open = self.slots.iter().enumerate().filter(|(slot, _)| self.step(state, *slot).is_some());
        let mut options: Vec<String> = open
            .map(|(_, slot)| match slot {
                Slot::Named(name) => name.to_string(),
                Slot::Wildcard(_) => "an extension".into(),
            })
            .collect();
        if self.accepts(state) {
            options.push("nothing more".into());
        }
        options.join(" or ")
    }
}
