//! The page that carries an HTTP-POST message.

use crate::html::{Html, document, html};

/// Lets the page run its one script and nothing else. The hash is that of [`SUBMIT`].
pub(super) const CONTENT_SECURITY_POLICY: &str =
    "default-src 'none'; base-uri 'none'; script-src 'sha256-ePniVEkSivX/c7XWBGafqh8tSpiRrKiqYeqbG7N1TOE='";

pub(super) const SUBMIT: &str = "document.forms[0].submit()";

/// The button is outside `noscript`, because a site's own policy may block the script.
pub(super) fn page(action: &str, charset: &str, fields: &[(&str, &str)]) -> String {
    let controls = html!("<p>If nothing happens, press Continue.</p>\n<button>Continue</button>");
    let body = html!("{}<script>{}</script>", form(action, charset, fields, controls), Html::literal(SUBMIT));
    document("Continuing…", &Html::default(), &body)
}

pub(super) fn form(action: &str, charset: &str, fields: &[(&str, &str)], controls: Html) -> Html {
    let input = |(name, value): &(&str, &str)| html!("<input type=\"hidden\" name=\"{}\" value=\"{}\">\n", name, value);
    html!(
        "<form method=\"post\" action=\"{}\"{}>\n{}{}\n</form>\n",
        action,
        (charset != "UTF-8").then(|| html!(" accept-charset=\"{}\"", charset)),
        fields.iter().map(input).collect::<Html>(),
        controls,
    )
}
