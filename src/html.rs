//! HTML that escapes by construction, and the frame of every page.
//!
//! Markup can come only from literals in the source. Every other value passes through [`Markup`], which escapes text.

/// Markup in which every value from outside is escaped. [`html!`] makes it.
#[derive(Clone, Default)]
pub(crate) struct Html(String);

impl Html {
    /// Markup that is part of the source, such as a style sheet.
    pub(crate) fn literal(markup: &'static str) -> Self {
        Self(markup.into())
    }

    /// `template` with one of `values` in place of each `{}`. Use [`html!`], which checks that their numbers agree.
    pub(crate) fn from_template(template: &'static str, values: &[&dyn Markup]) -> Self {
        let mut html = Self::default();
        let mut values = values.iter();
        for part in template.split("{}") {
            html.0.push_str(part);
            if let Some(value) = values.next() {
                value.append_to(&mut html);
            }
        }
        html
    }

    #[cfg(feature = "cli")]
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl FromIterator<Html> for Html {
    fn from_iter<I: IntoIterator<Item = Html>>(parts: I) -> Self {
        Self(parts.into_iter().map(|part| part.0).collect())
    }
}

/// Like `format!` with plain `{}`, where each value is escaped. Attribute values must stand in quotes.
macro_rules! html {
    ($template:literal $(, $value:expr)* $(,)?) => {{
        // Fails to compile unless there is one value for each `{}`.
        let _ = format_args!(concat!($template) $(, stringify!($value))*);
        $crate::html::Html::from_template($template, &[$(&&$value),*])
    }};
}

pub(crate) use html;

/// What can stand in a page: text, which is escaped, or markup, which is not escaped again.
pub(crate) trait Markup {
    fn append_to(&self, html: &mut Html);
}

impl Markup for Html {
    fn append_to(&self, html: &mut Html) {
        html.0.push_str(&self.0);
    }
}

/// Safe between tags and inside quoted attributes.
impl Markup for str {
    fn append_to(&self, Html(out): &mut Html) {
        for c in self.chars() {
            match c {
                '&' => out.push_str("&amp;"),
                '<' => out.push_str("&lt;"),
                '>' => out.push_str("&gt;"),
                '"' => out.push_str("&quot;"),
                '\'' => out.push_str("&#39;"),
                _ => out.push(c),
            }
        }
    }
}

impl Markup for String {
    fn append_to(&self, html: &mut Html) {
        self.as_str().append_to(html);
    }
}

impl Markup for usize {
    fn append_to(&self, html: &mut Html) {
        self.to_string().append_to(html);
    }
}

impl<T: Markup> Markup for Option<T> {
    fn append_to(&self, html: &mut Html) {
        if let Some(value) = self {
            value.append_to(html);
        }
    }
}

impl<T: Markup + ?Sized> Markup for &T {
    fn append_to(&self, html: &mut Html) {
        T::append_to(self, html);
    }
}

/// A whole page. `head` holds further elements of its head, each with a line break at its end.
pub(crate) fn document(title: &str, head: &Html, body: &Html) -> String {
    let page = html!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width\">\n<title>{}</title>\n{}{}\n</html>\n",
        title,
        head,
        body,
    );
    page.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_escaped_once_and_is_never_a_template() {
        let inner = html!("<b title=\"{}\">{}</b>", "\"'{}", Some("<&>"));
        assert_eq!(html!("<p>{}{}</p>", inner, 1).0, "<p><b title=\"&quot;&#39;{}\">&lt;&amp;&gt;</b>1</p>");
        assert!(document("</title>", &Html::default(), &Html::default()).contains("<title>&lt;/title&gt;</title>"));
    }
}
