//! What can be chosen for each login, on the command line and in the form.

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use super::fault::Fault;
use crate::base::text::quoted;
use crate::html::{Html, html};
use crate::test_idp::{Mistake, Sign, Vendor};
use crate::web::http::request::Fields;

/// The value of a field that chooses nothing.
const NONE: &str = "none";

#[derive(Clone, Copy, Default, clap::Args)]
pub(crate) struct Choices {
    /// Shape messages and metadata as this product does
    #[arg(long, ignore_case = true, value_parser = parser::<Vendor>())]
    pub(crate) vendor: Option<Vendor>,
    /// Make this mistake in each login response. The SP must refuse it
    #[arg(long, ignore_case = true, value_parser = parser::<Mistake>())]
    pub(crate) mistake: Option<Mistake>,
    /// What to sign [default: as the vendor does, and the assertion if the SP's metadata wants that]
    #[arg(long, ignore_case = true, value_parser = parser::<Sign>(), value_name = "PART")]
    pub(crate) sign: Option<Sign>,
    /// What to encrypt, for the certificate in the SP's metadata
    #[arg(long, ignore_case = true, value_parser = parser::<Encrypt>(), value_name = "PART")]
    #[arg(num_args = 0..=1, default_missing_value = "assertion")]
    pub(crate) encrypt: Option<Encrypt>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Encrypt {
    Assertion,
    NameId,
    Attributes,
    All,
}

impl Choices {
    /// These choices, but for those that `fields` makes.
    pub(super) fn changed_by(self, fields: Fields<'_>) -> Result<Self, Fault> {
        Ok(Self {
            vendor: chosen(fields, "vendor", self.vendor)?,
            mistake: chosen(fields, "mistake", self.mistake)?,
            sign: chosen(fields, "sign", self.sign)?,
            encrypt: chosen(fields, "encrypt", self.encrypt)?,
        })
    }

    pub(super) fn encrypts(self, part: Encrypt) -> bool {
        self.encrypt == Some(part) || self.encrypt == Some(Encrypt::All)
    }

    /// The fields of the form, with these choices made.
    pub(super) fn fields(self) -> Html {
        Html::from_iter([
            select("Shape", "vendor", "Plain SAML", self.vendor),
            select("Mistake", "mistake", "None", self.mistake),
            select("Sign", "sign", "As the shape and the SP want", self.sign),
            select("Encrypt", "encrypt", "Nothing", self.encrypt),
        ])
    }
}

/// One of a few values. Unlike clap's trait, this one stays out of the library's public API.
trait Choice: Copy + PartialEq + Send + Sync + 'static {
    /// Each value, with its name and a description.
    fn all() -> Vec<(Self, &'static str, String)>;

    fn named(name: &str) -> Option<Self> {
        Self::all().into_iter().find(|row| row.1.eq_ignore_ascii_case(name)).map(|row| row.0)
    }
}

impl Choice for Vendor {
    fn all() -> Vec<(Self, &'static str, String)> {
        Self::ALL.iter().map(|vendor| (*vendor, vendor.as_str(), vendor.to_string())).collect()
    }
}

impl Choice for Mistake {
    fn all() -> Vec<(Self, &'static str, String)> {
        Self::ALL.iter().map(|mistake| (*mistake, mistake.as_str(), mistake.summary().into())).collect()
    }
}

impl Choice for Sign {
    fn all() -> Vec<(Self, &'static str, String)> {
        vec![
            (Self::Assertion, "assertion", "The assertion".into()),
            (Self::Response, "response", "The Response".into()),
            (Self::Both, "both", "Both".into()),
        ]
    }
}

impl Choice for Encrypt {
    fn all() -> Vec<(Self, &'static str, String)> {
        vec![
            (Self::Assertion, "assertion", "The assertion".into()),
            (Self::NameId, "name-id", "The NameID".into()),
            (Self::Attributes, "attributes", "Each attribute".into()),
            (Self::All, "all", "All three".into()),
        ]
    }
}

fn parser<T: Choice>() -> impl TypedValueParser<Value = T> {
    let values = T::all().into_iter().map(|(_, name, text)| PossibleValue::new(name).help(text));
    PossibleValuesParser::new(values).try_map(|name| T::named(&name).ok_or("unknown value"))
}

fn chosen<T: Choice>(fields: Fields<'_>, name: &str, otherwise: Option<T>) -> Result<Option<T>, Fault> {
    match fields.get(name).as_deref() {
        None => Ok(otherwise),
        Some(NONE) => Ok(None),
        Some(value) => T::named(value).map(Some).ok_or_else(|| {
            let known: String = T::all().iter().map(|row| format!("{}, ", row.1)).collect();
            Fault::new(format!("The field {name} has an unknown value"), "Choose one of those listed.")
                .values(format!("{known}or {NONE}"), quoted(value))
        }),
    }
}

fn select<T: Choice>(label: &str, name: &str, none: &str, current: Option<T>) -> Html {
    let option = |value: Option<T>, name: &str, text: &str| {
        html!("<option value=\"{}\"{}>{}</option>\n", name, (value == current).then_some(" selected"), text)
    };
    let others: Html = T::all().iter().map(|(value, name, text)| option(Some(*value), name, text)).collect();
    let first = option(None, NONE, none);
    html!("<label class=\"field\">{}<select name=\"{}\">\n{}{}</select></label>\n", label, name, first, others)
}
