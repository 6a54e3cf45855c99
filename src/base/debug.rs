//! `Debug` for types that hold keys or personal data.

/// Implements `Debug` so that it shows the given fields alone. A field that is added later stays hidden.
macro_rules! debug_only {
    ($name:ident $(<$lifetime:lifetime>)? $(, |$it:ident| $($field:ident: $value:expr),+)?) => {
        impl std::fmt::Debug for $name $(<$lifetime>)? {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                $(let $it = self;)?
                f.debug_struct(stringify!($name))$($(.field(stringify!($field), &$value))+)?.finish_non_exhaustive()
            }
        }
    };
}

pub(crate) use debug_only;
