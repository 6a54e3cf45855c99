//! A map that forgets its oldest entry when it is full, so that a server can run for ever.

use std::collections::VecDeque;

/// Far more than one developer's tabs, or one test suite's logins in flight.
const MAX_ENTRIES: usize = 1024;

pub(super) struct Recent<T>(VecDeque<(String, T)>);

impl<T> Default for Recent<T> {
    fn default() -> Self {
        Self(VecDeque::new())
    }
}

impl<T> Recent<T> {
    pub(super) fn insert(&mut self, key: String, value: T) {
        self.0.truncate(MAX_ENTRIES - 1);
        self.0.push_front((key, value));
    }

    pub(super) fn get(&self, key: &str) -> Option<&T> {
        self.iter().find(|entry| entry.0 == key).map(|entry| &entry.1)
    }

    pub(super) fn remove(&mut self, key: &str) -> Option<T> {
        self.0.remove(self.0.iter().position(|entry| entry.0 == key)?).map(|entry| entry.1)
    }

    pub(super) fn remove_where(&mut self, unwanted: impl Fn(&T) -> bool) -> Vec<T> {
        let (removed, kept): (VecDeque<_>, _) = self.0.drain(..).partition(|entry| unwanted(&entry.1));
        self.0 = kept;
        removed.into_iter().map(|entry| entry.1).collect()
    }

    /// The newest first.
    pub(super) fn iter(&self) -> impl Iterator<Item = &(String, T)> {
        self.0.iter()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_oldest_entry_makes_room() {
        let mut recent = Recent::default();
        (0..=MAX_ENTRIES).for_each(|number| recent.insert(number.to_string(), number));
        assert_eq!((recent.get("0"), recent.get("1"), recent.iter().count()), (None, Some(&1), MAX_ENTRIES));
    }
}
