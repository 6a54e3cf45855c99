//! What the targets share whose inputs are the mutator's recipes.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{LazyLock, Mutex};

use crate::mutator::{EDIT_BYTES, ENVELOPE_EDITS, HEADER_BYTES, MAX_EDITS, Mutator, Tally, Trial};

pub static MUTATOR: LazyLock<Mutator> = LazyLock::new(|| Mutator::new(crate::parties()));

/// Runs a recipe, and now and then prints how far the inputs get.
pub fn run(recipe: &[u8]) -> Trial {
    static TALLY: LazyLock<Mutex<Tally>> = LazyLock::new(Mutex::default);
    let trial = MUTATOR.run(recipe);
    let mut tally = TALLY.lock().unwrap();
    tally.count(&trial);
    if tally.inputs.is_multiple_of(5000) {
        eprintln!("{tally}");
    }
    trial
}

/// Changes a recipe by whole edits. libFuzzer's own insertions would shift the meaning of all that follows.
pub fn mutate(data: &mut [u8], size: usize, max_size: usize, seed: u32) -> usize {
    let mut hasher = DefaultHasher::new();
    let mut random = || {
        seed.hash(&mut hasher);
        hasher.finish()
    };
    let edits = (size.saturating_sub(HEADER_BYTES) / EDIT_BYTES).min(MAX_EDITS);
    let mut recipe = data[..size].to_vec();
    recipe.resize(HEADER_BYTES + edits * EDIT_BYTES, 0);
    let at = HEADER_BYTES + random() as usize % (edits + 1) * EDIT_BYTES;
    let (chosen, fresh) = (at..recipe.len().min(at + EDIT_BYTES), random().to_le_bytes());
    match random() % 10 {
        // Coverage cannot lead to a field that is trusted too much: every value of it takes the same path.
        8 | 9 => {
            recipe = fresh[..HEADER_BYTES].to_vec();
            for _ in 0..=random() % 3 {
                let mut edit = random().to_le_bytes();
                edit[0] %= ENVELOPE_EDITS;
                recipe.extend(edit);
            }
        }
        0 => recipe[..HEADER_BYTES].copy_from_slice(&fresh[..HEADER_BYTES]),
        1 | 2 if !chosen.is_empty() => drop(recipe.drain(chosen)),
        3 if !chosen.is_empty() => _ = libfuzzer_sys::fuzzer_mutate(&mut recipe[chosen], EDIT_BYTES, EDIT_BYTES),
        4 if !chosen.is_empty() => recipe[at + random() as usize % EDIT_BYTES] = fresh[0],
        5 => drop(recipe.splice(at..at, fresh)),
        _ => drop(recipe.splice(chosen, fresh)),
    }
    recipe.truncate(max_size.min(HEADER_BYTES + MAX_EDITS * EDIT_BYTES));
    data[..recipe.len()].copy_from_slice(&recipe);
    recipe.len()
}
