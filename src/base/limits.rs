//! Bounds on the work that a sender can cause.

/// Bounds on received messages and metadata. Each is checked before the work that it bounds.
///
/// ```
/// let mut limits = samlproof::Limits::default();
/// limits.message_bytes = 8 << 20; // a user in tens of thousands of groups
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// A message after base64 decoding: 2 MiB, about 15,000 groups.
    pub message_bytes: usize,
    /// A Redirect message after inflation: 256 KiB.
    pub inflated_bytes: usize,
    /// Nesting of elements: 64. The readers recurse, so values above 128 count as 128.
    pub depth: usize,
    /// Attributes on one element: 128. Parsing is quadratic in them.
    pub attributes: usize,
    /// Namespace declarations in scope: 128. Canonicalisation visits them at each element.
    pub namespaces: usize,
    /// Elements, attributes, comments and pieces of text in a message and all that is decrypted from it: 100,000.
    /// A name in a namespace of 64 bytes or more counts as several.
    pub nodes: usize,
    /// A namespace URI or prefix: 256 bytes. Canonicalisation can repeat it on every element.
    pub namespace_bytes: usize,
    /// Prefixes in an `InclusiveNamespaces` list: 64.
    pub inclusive_prefixes: usize,
    /// `EncryptedKey`s of one encrypted element: 4. Each costs a private-key operation.
    pub encrypted_keys: usize,
    /// Encrypted attributes and values in an assertion: 64, for the same reason. Each counts once for each of its keys.
    pub encrypted_attributes: usize,
    /// The metadata of one entity: 4 MiB.
    pub entity_bytes: usize,
    /// A metadata aggregate: 256 MiB.
    pub aggregate_bytes: usize,
}

impl Limits {
    pub(crate) const DEEPEST: usize = 128;

    /// For text that this process wrote. Only the depth stays bounded.
    pub(crate) fn for_own_text() -> Self {
        let any = usize::MAX;
        Self { depth: any, attributes: any, namespaces: any, nodes: any, namespace_bytes: any, ..Self::default() }
    }

    /// The longest form body or query that can hold a message within [`message_bytes`].
    ///
    /// Base64 makes four characters of three bytes. The rest is room for line breaks and
    /// percent-encoding, which touch few characters of real messages.
    ///
    /// [`message_bytes`]: Self::message_bytes
    pub fn body_bytes(&self) -> usize {
        self.message_bytes.saturating_mul(2).saturating_add(4096)
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            message_bytes: 2 << 20,
            inflated_bytes: 256 << 10,
            depth: 64,
            attributes: 128,
            namespaces: 128,
            nodes: 100_000,
            namespace_bytes: 256,
            inclusive_prefixes: 64,
            encrypted_keys: 4,
            encrypted_attributes: 64,
            entity_bytes: 4 << 20,
            aggregate_bytes: 256 << 20,
        }
    }
}
