//! The page that carries an HTTP-POST message.

/// Lets the page run its one script and nothing else. The hash is that of [`SUBMIT`].
pub(super) const CONTENT_SECURITY_POLICY: &str =
    "default-src 'none'; base-uri 'none'; script-src 'sha256-ePniVEkSivX/c7XWBGafqh8tSpiRrKiqYeqbG7N1TOE='";

pub(super) const SUBMIT: &str = "document.forms[0].submit()";

/// Makes `text` safe between tags and inside quoted attributes.
pub(crate) fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            _ => escaped.push(c),
        }
    }
    escaped
}

/// The button is outside `noscript`, because a site's own policy may block the script.
pub(super) fn form(action: &str, charset: &str, fields: &[(&str, &str)]) -> String {
    let input =
        |(name, value): &(&str, &str)| format!("<input type=\"hidden\" name=\"{name}\" value=\"{}\">\n", escape(value));
    let charset = if charset == "UTF-8" { String::new() } else { format!(" accept-charset=\"{charset}\"") };
    let (action, inputs) = (escape(action), fields.iter().map(input).collect::<String>());
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width\">\n<title>Continuing…</title>\n\
         <form method=\"post\" action=\"{action}\"{charset}>\n{inputs}\
         <p>If nothing happens, press Continue.</p>\n<button>Continue</button>\n</form>\n\
         <script>{SUBMIT}</script>\n</html>\n"
    )
}
