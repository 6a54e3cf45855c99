//! The version that every stored value carries.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// Writes `N`, and reads nothing else: a later format must not be half understood.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Version<const N: u32>;

impl<const N: u32> Serialize for Version<N> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u32(N)
    }
}

impl<'de, const N: u32> Deserialize<'de> for Version<N> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match u32::deserialize(deserializer)? {
            found if found == N => Ok(Self),
            found => {
                Err(serde::de::Error::custom(format!("format version {found}, where this samlproof reads version {N}")))
            }
        }
    }
}
